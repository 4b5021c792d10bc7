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
import { markOwnExports } from "./src/functions/own_exports.ts";

export type { Backend } from "./runtime/adapter.ts";
export { actor, close, type Remote } from "./src/api/actor.ts";
export { configure, cpuCount, defaultPool } from "./src/api/default_pool.ts";
export type {
  ChunksOptions,
  MapOptions,
  PoolOptions,
  RetryOptions,
  Settled,
  TaskContext,
  TaskOptions,
} from "./src/api/options/types.ts";
export { partition } from "./src/api/partition.ts";
export { perWorker } from "./src/api/per_worker.ts";
export { pmap, pmapChunks, pmapValues, starmap } from "./src/api/pmap.ts";
export { Pool } from "./src/api/pool.ts";
export { apply, postpone } from "./src/api/postpone.ts";
export { transfer } from "./src/api/transfer.ts";
export { withScope } from "./src/api/with_scope.ts";
export { workerModule } from "./src/api/worker_module.ts";
export { PMapError, PoolClosedError, QueueFullError, TimeoutError, WorkerCrashError } from "./src/base/errors.ts";
export type { PoolStats } from "./src/base/events.ts";
export type { Job } from "./src/base/job.ts";
export type { Mapping } from "./src/engine/output/mapping.ts";
export { formatInsights } from "./src/monitor/format_insights.ts";
export type { Insights } from "./src/monitor/insights.ts";
export type { BarOptions, Progress } from "./src/monitor/progress.ts";

markOwnExports(library);
