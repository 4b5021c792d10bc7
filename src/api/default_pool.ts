import { host } from "../../runtime/hosts/host.ts";
import { processWide } from "../base/process_wide.ts";
import { VERSION } from "../base/version.ts";
import { CallSite } from "../functions/call_site.ts";
import type { Calls } from "./calls/calls.ts";
import type { PoolOptions } from "./options/types.ts";
import { makePipeline, type Pipeline, type PipelineOptions } from "./pipeline.ts";
import { makeDefaultPool, type Pool } from "./pool.ts";
import type { Input } from "./task_types.ts";

/**
 * What all copies of one version of the library share, such as its ESM and CommonJS builds. Another version has a
 * default pool of its own, since it may not understand this one's.
 */
interface SharedDefault {
  /** One copy's code serves them all, since the engine's parts know each other by their classes. */
  code: { makeDefaultPool: typeof makeDefaultPool; makePipeline: typeof makePipeline };
  current?: { pool: Pool; calls: Calls };
  /** What `configure` was last called with, and where. */
  configured?: [PoolOptions, CallSite];
  /** For each copy that shares this, a place in its own code. */
  copies: CallSite[];
}

let joined: SharedDefault | undefined;

function shared(): SharedDefault {
  if (joined) return joined;
  const code = { makeDefaultPool, makePipeline };
  joined = processWide<SharedDefault>(`defaultPool.${VERSION}`, () => ({ code, copies: [] }));
  const self = placeOfCaller();
  // The same file loaded again is a reload, as under `bun --hot`. The old workers hold the program's old modules, so
  // they must not run its new tasks.
  if (joined.copies.some((copy) => copy.place() && copy.place() === self.place())) {
    closeInBackground(joined.current?.pool);
    Object.assign(joined, { code, current: undefined, configured: undefined, copies: [] });
  }
  joined.copies.push(self);
  return joined;
}

function placeOfCaller(): CallSite {
  return new CallSite(placeOfCaller);
}

function closeInBackground(pool: Pool | undefined): void {
  pool
    ?.close()
    .catch((error) => host.write("stderr", `allcores: exit failed in the old default pool.\n${host.inspect(error)}\n`));
}

/** If the default pool has been closed, this makes a new one, as it was last configured. */
function openDefault(): { pool: Pool; calls: Calls } {
  const state = shared();
  if (!state.current || state.current.calls.isClosed)
    state.current = state.code.makeDefaultPool(...(state.configured ?? [{}, new CallSite(openDefault)]));
  return state.current;
}

/** The built-in backend that `configure` last named, if any. */
export function configuredBackend(): PoolOptions["backend"] {
  const backend = shared().configured?.[0].backend;
  return typeof backend === "string" ? backend : undefined;
}

export function defaultCalls(): Calls {
  return openDefault().calls;
}

export function defaultPipeline<T>(site: CallSite, input: Input<T>, options?: PipelineOptions): Pipeline<T> {
  return shared().code.makePipeline(() => defaultCalls().submitter, site, input, options);
}

/**
 * The pool that the top-level functions use. Its workers start when work first needs them.
 *
 * @example
 * ```ts
 * import { defaultPool, pmap } from "allcores";
 *
 * await pmap((x) => x + 1, [1, 2, 3]);
 * console.log(defaultPool().stats.completed); // 3
 * ```
 */
export function defaultPool(): Pool {
  return openDefault().pool;
}

/**
 * Makes a new default pool. The old one finishes its work and closes.
 *
 * @example
 * ```ts
 * import { configure, pmap } from "allcores";
 *
 * configure({ leaveFree: 1 });
 * await pmap((x) => x + 1, [1, 2, 3]);
 * ```
 */
export function configure<State, Shared>(options: PoolOptions<State, Shared>): void {
  const state = shared();
  const old = state.current?.pool;
  const site = new CallSite(configure);
  state.current = state.code.makeDefaultPool(options as PoolOptions, site);
  state.configured = [{ ...options } as PoolOptions, site];
  closeInBackground(old);
}
