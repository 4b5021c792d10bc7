/**
 * Every core in one line: a parallel map, background jobs and a worker pool for Node, Deno and Bun.
 *
 * @example
 * ```ts
 * import { pmap } from "allcores";
 *
 * await pmap((x) => x ** 2, [1, 2, 3]); // [1, 4, 9]
 * ```
 *
 * @module
 */
import * as library from "./mod.ts";
import { markOwnExports } from "./src/shipping/own_exports.ts";

export type { Backend } from "./runtime/adapter.ts";
export { actor, close, type Remote } from "./src/actor.ts";
export { configure, cpuCount, defaultPool } from "./src/default_pool.ts";
export { PMapError, PoolClosedError, TimeoutError, WorkerCrashError } from "./src/errors.ts";
export type { Job } from "./src/job.ts";
export type { Mapping } from "./src/mapping.ts";
export type { PoolStats } from "./src/monitor/events.ts";
export { formatInsights } from "./src/monitor/format_insights.ts";
export type { Insights } from "./src/monitor/insights.ts";
export type { BarOptions, Progress } from "./src/monitor/progress.ts";
export type {
  ChunksOptions,
  MapOptions,
  PoolOptions,
  RetryOptions,
  Settled,
  TaskContext,
  TaskOptions,
} from "./src/options/types.ts";
export { partition } from "./src/partition.ts";
export { pmap, pmapChunks, pmapValues, starmap } from "./src/pmap.ts";
export { Pool } from "./src/pool.ts";
export { apply, postpone } from "./src/postpone.ts";
export { transfer } from "./src/transfer.ts";
export { withScope } from "./src/with_scope.ts";
export { workerModule } from "./src/worker_module.ts";

markOwnExports(library);
