/**
 * The one stream of scheduler events that feeds progress, insights and the dashboard.
 * Events are built only while someone listens, and come once per report from a worker, never once per item.
 */

/** A live view of one map, or of one run of background jobs that share a function. */
export interface WorkloadView {
  /** Unique in this process. */
  readonly id: number;
  readonly kind: "map" | "jobs";
  /** The `name` option, else the function's name. Users' text. */
  readonly name: string;
  /** `performance.now()` at the call. */
  readonly startedAt: number;
  /** Unknown for an iterator until it ends, unless `total` was given. */
  readonly total: number | undefined;
  /** Items that have settled, failures included. */
  readonly done: number;
  readonly failed: number;
  /** For the lines of files: how far the work has come in bytes, since the number of lines is not known. */
  readonly bytes?: { done: number; total: number };
  /** How long a free worker has waited on this task's input, plus the time spent pulling it. */
  readonly inputMs: number;
  /** Where it was called, as `file:line:column`. Formats a stack: call it once. */
  site(): string | undefined;
}

/** What a worker measured while it ran the items of one report. */
export interface Timings {
  /** Time during which the worker held any item, since its last report. Items that overlap count once. */
  busyMs: number;
  /** The part of `busyMs` spent decoding items and encoding results, estimated from a sample. */
  copyMs: number;
  /** Run times of a few evenly spread items. Each stands for `count / samples.length` items. */
  samples: number[];
  /** The report's slowest items, at most five. Items too quick to time alone get the mean of their stretch. */
  slowest: { index: number; ms: number }[];
}

/** A worker has reported on a run of items. An item that is retried is in several of these. */
export interface ReportEvent {
  kind: "report";
  task: WorkloadView;
  worker: number;
  count: number;
  /** From when the items were available (the call, or their pull from an iterator) to about when they started. */
  queuedMs: number;
  /** What the calling thread spent encoding these items and decoding their results. */
  callerCopyMs: number;
  /** Missing for items that were sent before a listener asked for timings. */
  timings: Timings | undefined;
  /** The arguments of an item of this report. Costs a decode, and works only during the event. */
  argumentsOf(index: number): unknown[];
}

/**
 * A worker's life: `starting`, `started`, `initialised`, then `busy` and `idle` by turns, `exiting` (its `exit` hook
 * runs) and `ended`. A replacement has the same `worker` number and a new `life`; the two may overlap for a while.
 */
export interface WorkerEvent {
  kind: "worker";
  worker: number;
  life: number;
  phase: "starting" | "started" | "initialised" | "busy" | "idle" | "exiting" | "ended";
  /** Given with `ended`. */
  reason?: EndReason;
}

export type WorkloadOutcome = "done" | "failed" | "cancelled";
export type EndReason = "closed" | "recycled" | "idle" | "crashed" | "stuck" | "failed to start";

export type SchedulerEvent =
  | { kind: "task-start"; task: WorkloadView }
  | ReportEvent
  /** An item has failed for good, for whatever cause. */
  | { kind: "failure"; task: WorkloadView; index: number; error: unknown }
  | { kind: "task-end"; task: WorkloadView; outcome: WorkloadOutcome }
  | WorkerEvent
  | { kind: "pool-end" };

export interface Listener {
  /** Whether workers should measure `Timings`, which costs a little. */
  readonly wantsTimings: boolean;
  /** Called on the scheduler's path: it must be quick and must not throw. */
  on(event: SchedulerEvent): void;
}

/**
 * A pool's workers, and its items by state.
 *
 * @example
 * ```ts
 * import { defaultPool, type PoolStats } from "allcores";
 *
 * const { queued }: PoolStats = defaultPool().stats;
 * if (queued > 1000) console.log("busy: refuse this request");
 * ```
 */
export interface PoolStats {
  /** Workers that are alive or starting. */
  workers: number;
  /** Items that are running now. */
  running: number;
  /** Items that are known and have not started. */
  queued: number;
  /** Items that gave a result. */
  completed: number;
  /** Items that failed. */
  failed: number;
}

/** What a monitor may see of a pool. */
export interface PoolView {
  /** Unique in this process. */
  readonly id: number;
  /** The `name` option, `"default"` for the default pool, else `pool <id>`. Users' text. */
  readonly name: string;
  readonly backendName: string;
  /** How many workers the pool may have. */
  readonly size: number;
  readonly stats: PoolStats;
  /** Adds a listener; the function it returns removes it. Tasks and workers under way are announced to it at once. */
  listen(listener: Listener): () => void;
}
