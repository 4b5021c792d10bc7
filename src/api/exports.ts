/** Everything that `allcores` exports. */

export type { Backend } from "../../runtime/adapter.ts";
export { PMapError, PoolClosedError, QueueFullError, TimeoutError, WorkerCrashError } from "../base/errors.ts";
export type { PoolStats } from "../base/events.ts";
export type { Job } from "../base/job.ts";
export type { Mapping } from "../engine/output/mapping.ts";
export { formatInsights } from "../monitor/format_insights.ts";
export type { Insights } from "../monitor/insights.ts";
export type { BarOptions, Progress } from "../monitor/progress.ts";
export { actor, close } from "./actor.ts";
export { apply } from "./apply.ts";
export { cpuCount } from "./cpu_count.ts";
export { configure, defaultPool } from "./default_pool.ts";
export { type LinesOptions, lines } from "./lines.ts";
export type {
  ChunksOptions,
  MapOptions,
  PoolOptions,
  RetryOptions,
  Settled,
  TaskContext,
  TaskOptions,
} from "./options/types.ts";
export { parallel } from "./parallel.ts";
export { partition } from "./partition.ts";
export { perWorker } from "./per_worker.ts";
export type { Pipeline, PipelineOptions } from "./pipeline.ts";
export { pmap } from "./pmap.ts";
export { pmapChunks } from "./pmap_chunks.ts";
export { pmapValues } from "./pmap_values.ts";
export { Pool } from "./pool.ts";
export { postpone } from "./postpone.ts";
export { proxy } from "./proxy.ts";
export { range } from "./range.ts";
export type { Remote } from "./remote.ts";
export { starmap } from "./starmap.ts";
export { stream } from "./stream.ts";
export { transfer } from "./transfer.ts";
export { withScope } from "./with_scope.ts";
export { workerModule } from "./worker_module.ts";
