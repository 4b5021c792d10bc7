import { preview } from "./preview.ts";
import { shareIdentity } from "./process_wide.ts";

/**
 * A map stopped because an item failed. It holds what every item that ran gave, so no finished work is lost.
 *
 * @example
 * ```ts
 * import { PMapError, pmap } from "allcores";
 *
 * try {
 *   await pmap((text) => JSON.parse(text), ["1", "{", "3"]);
 * } catch (error) {
 *   if (error instanceof PMapError) console.log(error.index, error.results); // 1 [1, SyntaxError, 3]
 * }
 * ```
 */
export class PMapError extends AggregateError {
  /** The first item that failed. */
  readonly index: number;
  /** What that item threw. */
  declare readonly cause: unknown;
  /** What each failed item threw, in input order. */
  declare readonly errors: unknown[];
  /** The value or error of each item that ran and was not yet yielded, in input order. */
  declare readonly results: unknown[];

  constructor(index: number, errors: unknown[], results: unknown[], taskName = "") {
    const [cause] = errors;
    const others = errors.length > 1 ? ` (and ${errors.length - 1} more)` : "";
    const what = cause instanceof Error ? `${cause.name}: ${cause.message}` : `it threw ${preview([cause])}`;
    super(errors, `Item ${index}${taskName && ` of ${JSON.stringify(taskName)}`} failed${others}: ${what}`, { cause });
    this.index = index;
    // Not enumerable, or printing the error would print every result.
    Object.defineProperty(this, "results", { value: results, writable: true, configurable: true });
  }

  override get name(): string {
    return "PMapError";
  }
}

/**
 * An item ran longer than its `timeout`, a hook longer than its own, or `wait` gave up.
 *
 * @example
 * ```ts
 * import { apply, TimeoutError } from "allcores";
 *
 * const job = apply(() => new Promise(() => {}), [], { timeout: 50 });
 * console.log(await job.catch((error) => error instanceof TimeoutError)); // true
 * ```
 */
export class TimeoutError extends Error {
  override get name(): string {
    return "TimeoutError";
  }
}

/**
 * An item's worker died, and the item cannot run again. `cause` is the uncaught error, if there was one.
 *
 * @example
 * ```ts
 * import { postpone, WorkerCrashError } from "allcores";
 *
 * const error = await postpone(() => process.exit(3)).catch((reason: unknown) => reason);
 * if (error instanceof WorkerCrashError) console.log(error.exitCode); // 3
 * ```
 */
export class WorkerCrashError extends Error {
  /** Null when a signal ended the worker. */
  readonly exitCode: number | null;
  /** Such as `"SIGKILL"`, or null. */
  readonly signal: string | null;

  constructor(message: string, exit: { exitCode: number | null; signal: string | null; cause?: unknown }) {
    super(message, exit.cause === undefined ? undefined : { cause: exit.cause });
    this.exitCode = exit.exitCode;
    this.signal = exit.signal;
  }

  override get name(): string {
    return "WorkerCrashError";
  }
}

/**
 * The pool or actor was closed before this work was posted, or terminated before it finished.
 *
 * @example
 * ```ts
 * import { Pool, PoolClosedError } from "allcores";
 *
 * const pool = new Pool({ workers: 1 });
 * await pool.close();
 * console.log(await pool.postpone(() => 1).catch((error) => error instanceof PoolClosedError)); // true
 * ```
 */
export class PoolClosedError extends Error {
  override get name(): string {
    return "PoolClosedError";
  }
}

/**
 * A job was posted while `maxQueued` jobs were already waiting. It never ran.
 *
 * @example
 * ```ts
 * import { Pool, QueueFullError } from "allcores";
 *
 * const pool = new Pool({ workers: 1, maxQueued: 1 });
 * pool.pause();
 * const first = pool.postpone(() => 1);
 * console.log(await pool.postpone(() => 2).catch((error) => error instanceof QueueFullError)); // true
 * await Promise.all([first, pool.close()]);
 * ```
 */
export class QueueFullError extends Error {
  override get name(): string {
    return "QueueFullError";
  }
}

// Not in static blocks: a bundler renames a class that refers to itself, and the console prints that name.
shareIdentity(PMapError, "PMapError");
shareIdentity(TimeoutError, "TimeoutError");
shareIdentity(WorkerCrashError, "WorkerCrashError");
shareIdentity(PoolClosedError, "PoolClosedError");
shareIdentity(QueueFullError, "QueueFullError");
