import type { PoolView } from "../base/events.ts";
import { processWide } from "../base/process_wide.ts";

const registry = processWide("pools", () => ({
  pools: new Set<PoolView>(),
  watchers: new Set<(pool: PoolView) => void>(),
}));

/** Makes an open pool known to dashboards; the function it returns takes it off the list. */
export function announcePool(pool: PoolView): () => void {
  registry.pools.add(pool);
  for (const watcher of registry.watchers) watcher(pool);
  return () => void registry.pools.delete(pool);
}

/** Calls `watcher` with every open pool, now and as pools are made, until the returned function is called. */
export function watchPools(watcher: (pool: PoolView) => void): () => void {
  registry.watchers.add(watcher);
  for (const pool of registry.pools) watcher(pool);
  return () => void registry.watchers.delete(watcher);
}
