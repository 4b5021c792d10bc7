import { clock } from "./clock.ts";
import { TimeoutError } from "./errors.ts";
import { A_DELAY, checkOptions } from "./rules.ts";
import { noteUnseenFailure } from "./unseen_failures.ts";

/**
 * Work that is under way. It is a real promise, which can also be polled, waited on for a while and cancelled.
 *
 * @example
 * ```ts
 * import { type Job, postpone } from "allcores";
 *
 * const job: Job<number> = postpone((a, b) => a * b, 6, 7);
 * console.log(job.status); // "pending"
 * console.log(await job.wait({ timeout: 5000 })); // 42
 * ```
 */
export interface Job<T> extends Promise<T> {
  /** The result. After `timeout` milliseconds it rejects with a `TimeoutError`, and the job goes on. */
  wait(options?: { timeout?: number }): Promise<T>;
  /** Whether it has settled. */
  readonly ready: boolean;
  /** How it has settled, if it has. */
  readonly status: "pending" | "fulfilled" | "rejected";
  /** Stops the work and rejects with `reason`, by default an AbortError. It does nothing once the job has settled. */
  cancel(reason?: unknown): void;
}

/** What does a job's work. */
export interface JobOwner {
  /** Called after the job has been rejected with `reason`. */
  cancelled(index: number, reason: unknown): void;
}

// One executor for all jobs, so that making one needs no closure.
let lastResolve: (value: never) => void;
let lastReject: (reason: unknown) => void;
function keepSettlers(resolve: typeof lastResolve, reject: typeof lastReject): void {
  lastResolve = resolve;
  lastReject = reject;
}

const ignore = (): void => {};
let isPeeking = false;

/** Calls back when a job settles, which does not count as looking at it. */
function whenSettled(job: Promise<unknown>, callback: () => void): void {
  isPeeking = true;
  Promise.prototype.then.call(job, callback, callback);
  isPeeking = false;
}

/** The promise behind every `Job`. The engine's side of it is static, to keep it out of users' sight. */
export class JobPromise<T> extends Promise<T> implements Job<T> {
  readonly #resolve = lastResolve as (value: T) => void;
  readonly #reject = lastReject;
  #index: number;
  #owner: JobOwner | undefined;
  #status: Job<T>["status"] = "pending";
  #isSeen = false;
  #wasAskedFor = false;
  #onSeen: (() => void) | undefined;

  constructor(owner?: JobOwner, index = 0) {
    super(keepSettlers);
    this.#owner = owner;
    this.#index = index;
  }

  // `await`, `then` and `Promise.all` each read a promise's constructor, so that is where a job learns that someone
  // looks at it. Answering `Promise` also spares each `await` the two more promises that a subclass would cost.
  static {
    Object.defineProperty(JobPromise.prototype, "constructor", {
      get(this: object): PromiseConstructor {
        if (#isSeen in this && !isPeeking) JobPromise.markSeen(this);
        return Promise;
      },
    });
  }

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  /** Hands the job over to another owner. */
  static assign<T>(job: JobPromise<T>, owner: JobOwner, index: number): void {
    job.#owner = owner;
    job.#index = index;
  }

  static fulfil<T>(job: JobPromise<T>, value: T): void {
    if (job.#status !== "pending") return;
    job.#status = "fulfilled";
    job.#owner = undefined;
    job.#resolve(value);
  }

  /** `wasAskedFor` is for the user's own cancel or terminate, which needs no report. */
  static fail<T>(job: JobPromise<T>, error: unknown, wasAskedFor = false): void {
    if (job.#status !== "pending") return;
    job.#status = "rejected";
    job.#owner = undefined;
    whenSettled(job, ignore);
    job.#reject(error);
    job.#wasAskedFor = wasAskedFor;
    if (!job.#isSeen && !wasAskedFor) job.#onSeen = noteUnseenFailure(job, error);
  }

  static wasStoppedOnRequest<T>(job: JobPromise<T>): boolean {
    return job.#wasAskedFor;
  }

  static markSeen<T>(job: JobPromise<T>): void {
    job.#isSeen = true;
    job.#onSeen?.();
  }

  get status(): Job<T>["status"] {
    return this.#status;
  }

  get ready(): boolean {
    return this.#status !== "pending";
  }

  wait(options?: { timeout?: number }): Promise<T> {
    const timeout = options === undefined ? undefined : checkOptions("wait", options, { timeout: A_DELAY }).timeout;
    if (timeout === undefined || this.ready) return this.then();
    return new Promise((resolve) => {
      let isWaiting = true;
      const stopTimer = clock.timer(timeout, () => {
        isWaiting = false;
        resolve(
          Promise.reject(
            new TimeoutError(`The job has not finished within ${timeout} ms. It goes on: wait again, or cancel it`),
          ),
        );
      });
      // A wait that has given up has not seen the failure that comes later.
      const deliver = (): void => {
        stopTimer();
        if (isWaiting) resolve(this.then());
      };
      whenSettled(this, deliver);
    });
  }

  cancel(reason: unknown = new DOMException("The job was cancelled", "AbortError")): void {
    const owner = this.#owner;
    JobPromise.fail(this, reason, true);
    owner?.cancelled(this.#index, reason);
  }
}
