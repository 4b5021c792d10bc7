import type { Backend } from "../../../runtime/adapter.ts";
import type { BackendName } from "../../../runtime/backends/registry.ts";
import type { BarOptions, Progress } from "../../monitor/progress.ts";

/**
 * The `this` of a task, `init` or `exit` that is written as a `function`.
 *
 * @example
 * ```ts
 * import { pmap } from "allcores";
 *
 * await pmap(function (word) { return `${this.index}: ${word}`; }, ["a", "b"]); // ["0: a", "1: b"]
 * ```
 */
export interface TaskContext<State = Record<string, unknown>, Shared = unknown> {
  /** The item's position in the input; 0 for a background job. */
  readonly index: number;
  /** The worker's number, counted from 0. */
  readonly workerId: number;
  /** 1 at first, and one more at each retry. */
  readonly attempt: number;
  /** Aborts when the item times out or is cancelled. */
  readonly signal: AbortSignal;
  /** What `init` returned on this worker. */
  readonly state: State;
  /** The pool's `shared` option. */
  readonly shared: Shared;
  /** Marks a result so that its buffers are moved to the caller, not copied. */
  transfer<T>(value: T): T;
}

/**
 * How a failed item is tried again. The names and defaults are those of `retry` in @std/async.
 *
 * @example
 * ```ts
 * import { apply, type RetryOptions } from "allcores";
 *
 * const retry: RetryOptions = { maxAttempts: 3, minTimeout: 10 };
 * await apply(function () { if (this.attempt < 3) throw new Error("not yet"); }, [], { retry });
 * ```
 */
export interface RetryOptions {
  /** How many attempts there are, the first one included. Default 5. */
  maxAttempts?: number;
  /** The wait after the first failure. Default 1000. */
  minTimeout?: number;
  /** The longest wait. Default 60000. */
  maxTimeout?: number;
  /** How much longer each wait is than the last. Default 2. */
  multiplier?: number;
  /** How much of each wait may be taken off at random, from 0 to 1. Default 1. */
  jitter?: number;
  /** Whether this error is worth another attempt. It runs on the caller's side. */
  isRetriable?(error: unknown): boolean;
}

/**
 * The options of every call that takes any. Times are in milliseconds.
 *
 * @example
 * ```ts
 * import { apply, type TaskOptions } from "allcores";
 *
 * const options: TaskOptions = { timeout: 1000, priority: 1, name: "sum" };
 * await apply((a, b) => a + b, [1, 2], options); // 3
 * ```
 */
export interface TaskOptions {
  /** The values from outside itself that the function uses, as in `() => [rate, table]`. */
  scope?: () => unknown[];
  /** Cancels the work. */
  signal?: AbortSignal;
  /** The time allowed for each attempt at each item, from when it starts to run. */
  timeout?: number;
  /** A number is `maxAttempts`. Default: no retry. */
  retry?: number | RetryOptions;
  /** Higher starts first. Default 0. */
  priority?: number;
  /** The worker to run on, or a function that names one for each item. */
  worker?: number | ((index: number) => number);
  /** Shown in progress bars, insights and the dashboard. */
  name?: string;
}

/**
 * The options of a map. The type parameters are inferred from `args`, `defaults`, `settled`, `into` and `index`.
 *
 * @example
 * ```ts
 * import { type MapOptions, pmap } from "allcores";
 *
 * const options: MapOptions = { concurrency: 2, ordered: false };
 * await pmap((x) => x + 1, [1, 2, 3], options);
 * ```
 */
export interface MapOptions<
  Args extends unknown[] = [],
  Defaults = never,
  IsSettled extends boolean = false,
  Into = undefined,
  HasIndex extends boolean = false,
> extends TaskOptions {
  /** The most items that run at once, over all workers. It may exceed the workers. */
  concurrency?: number;
  /** Items per message. Default: adaptive. */
  chunkSize?: number;
  /** The most items that are pulled and not yet consumed. Default: adaptive, bounded in items and bytes. */
  maxPending?: number;
  /** With false, results come in order of completion. */
  ordered?: boolean;
  /** Results are `{ status, value | reason, index }`, and a failing item stops nothing. */
  settled?: IsSettled;
  /** Passes the item's position, after the item's own arguments and before `args`. */
  index?: HasIndex;
  /** Fixed arguments after the item's, sent once to each worker. */
  args?: readonly [...Args];
  /** Items are objects, and the function gets `{ ...defaults, ...item }`. */
  defaults?: Defaults;
  /** The awaited result is this typed array, or a new one of this class. */
  into?: Into;
  /** The length of an input that has none, for progress. */
  total?: number;
  /** A bar on stderr, or a callback. */
  progress?: boolean | BarOptions | ((progress: Progress) => void);
}

/** The options of `pmapValues`. */
export type ValuesOptions<Args extends unknown[], Defaults, IsSettled extends boolean, HasIndex extends boolean> = Omit<
  MapOptions<Args, Defaults, IsSettled, undefined, HasIndex>,
  "ordered" | "into" | "total"
>;

/**
 * The options of `pmapChunks`, where each slice counts as one item.
 *
 * @example
 * ```ts
 * import { type ChunksOptions, pmapChunks } from "allcores";
 *
 * const options: ChunksOptions = { rowLength: 2, parts: 2 };
 * await pmapChunks((rows) => [rows.length], [1, 2, 3, 4], options); // [2, 2]
 * ```
 */
export interface ChunksOptions<Args extends unknown[] = [], Into = undefined>
  extends Omit<MapOptions<Args, never, false, Into>, "settled" | "defaults" | "ordered" | "total" | "index"> {
  /** Cut a flat matrix only between rows of this length. */
  rowLength?: number;
  /** Cut into this many slices of near-equal length. */
  parts?: number;
}

/**
 * The outcome of one item of a map with `settled: true`.
 *
 * @example
 * ```ts
 * import { pmap, type Settled } from "allcores";
 *
 * const outcomes: Settled<bigint>[] = await pmap((text) => BigInt(text), ["1", "x"], { settled: true });
 * console.log(outcomes.map(({ status }) => status)); // ["fulfilled", "rejected"]
 * ```
 */
export type Settled<T> =
  { status: "fulfilled"; value: T; index: number } | { status: "rejected"; reason: unknown; index: number };

/**
 * The options of a pool. Times are in milliseconds.
 *
 * @example
 * ```ts
 * import { Pool, type PoolOptions } from "allcores";
 *
 * const options: PoolOptions = { leaveFree: 1, recycleAfter: 10_000 };
 * await new Pool(options).close();
 * ```
 */
export interface PoolOptions<State = unknown, Shared = unknown, Exit = unknown> {
  /** Default: the cores that this process may use, less `leaveFree`, and at least 1. */
  workers?: number;
  /** How many cores the default for `workers` leaves alone. */
  leaveFree?: number;
  /** Default `"auto"`: this runtime's best threads, or processes for an option that needs them. */
  backend?: "auto" | BackendName | Backend;
  /** The most items that may be awaiting on one worker. Default 32; with 1, no two tasks share a worker at a time. */
  concurrencyPerWorker?: number;
  /** `this.shared`, sent once to each worker. */
  shared?: Shared;
  /** Runs once on each worker. What it returns is `this.state`. */
  init?(this: TaskContext<Record<string, unknown>, Shared>): State | PromiseLike<State>;
  /** How long `init` may take. */
  initTimeout?: number;
  /** Runs on each worker as it ends, unless it crashed or was terminated. `close` gives what it returned. */
  exit?(this: TaskContext<StateOf<State>, Shared>): Exit | PromiseLike<Exit>;
  /** How long `exit` may take. */
  exitTimeout?: number;
  /** Replace a worker after this many items. */
  recycleAfter?: number;
  /** A worker that uses more than this counts as crashed. */
  maxMemoryMb?: number;
  /** `idleTimeout` leaves this many workers running. Default 0. */
  minWorkers?: number;
  /** A job posted while this many wait rejects at once with `QueueFullError`. Default: no limit. */
  maxQueued?: number;
  /** End a worker that has been idle this long. A new one starts when work comes. */
  idleTimeout?: number;
  /** Whether an item whose worker died runs once more. Default true. */
  rerunAfterCrash?: boolean;
  /** At most `count` items start in any `interval`. */
  rateLimit?: { count: number; interval: number };
  /** Pins each worker to a core or a set of cores. Linux only. */
  cpuIds?: (number | number[])[];
  /** Added to the workers' environment. */
  env?: Record<string, string>;
  /** Record what `pool.insights()` reports. */
  insights?: boolean;
  /** Shown in insights and the dashboard. */
  name?: string;
}

/**
 * `this.state` is an empty object when `init` returns nothing, or when there is no `init` and so `State` is unknown.
 * Testing `unknown extends State` would be shorter, but then a pool with state could not be assigned to `Pool`.
 */
export type StateOf<State> = [State] extends [ReturnType<() => void>]
  ? Record<string, unknown>
  : [State] extends [object | string | number | bigint | boolean | symbol | null | undefined]
    ? State
    : Record<string, unknown>;
