import { clock } from "../base/clock.ts";
import type { PoolView, ReportEvent, SchedulerEvent, WorkloadView } from "../base/events.ts";
import { preview } from "../base/preview.ts";
import { Histogram, type Percentiles } from "./histogram.ts";
import { WorkerClock, type WorkerInsights, type WorkerTimes } from "./worker_clock.ts";

/** One of a pool's slowest items. */
export interface SlowItem {
  /** The name of its map or job. */
  name: string;
  /** Its place in the input. */
  index: number;
  /** The worker that ran it. */
  worker: number;
  /** How long it ran. */
  ms: number;
  /** A preview of its arguments, at most 80 characters. */
  args: string;
}

/**
 * Where a pool's time has gone since it was made. Plain JSON; times are in milliseconds.
 *
 * @example
 * ```ts
 * import { type Insights, Pool } from "allcores";
 *
 * const pool = new Pool({ insights: true });
 * await pool.map((text) => text.toUpperCase(), ["a", "b", "c"]);
 * const { shares, slowest }: Insights = pool.insights();
 * console.log(shares.work, slowest[0]?.args);
 * ```
 */
export interface Insights {
  /** The pool's name. */
  name: string;
  /** How many workers the pool may have. */
  size: number;
  /** Since the pool was made, until it closed. */
  elapsedMs: number;
  /** The part of `elapsedMs` in which a map or a job was under way. */
  activeMs: number;
  /** Each worker that has started. */
  workers: WorkerInsights[];
  /** Sums over all workers. */
  totals: WorkerTimes & {
    /** Items run to their end. Each attempt of a retried item counts. */
    completed: number;
    /** Items that failed for good. */
    failed: number;
    /** Workers replaced. */
    restarts: number;
    /** The part of `workMs` spent decoding items and encoding results: an estimate. */
    workerCopyMs: number;
    /** What the calling thread spent encoding items and decoding results. */
    callerCopyMs: number;
    /** Time spent pulling inputs, or waiting for them while a worker was free. */
    inputMs: number;
  };
  /** The five times of `totals` as fractions of their sum. */
  shares: { start: number; init: number; wait: number; work: number; exit: number };
  /** From when an item was available to when it started. */
  queueWait: Percentiles;
  /** How long an item ran, from a sample. */
  runTime: Percentiles;
  /** The five slowest items, slowest first. */
  slowest: SlowItem[];
}

const SLOWEST = 5;

/** Listens to a pool and keeps its figures, in constant memory. */
export class InsightsRecorder {
  readonly #pool: PoolView;
  readonly #unlisten: () => void;
  readonly #startedAt = clock.now();
  readonly #clocks: WorkerClock[] = [];
  readonly #open = new Set<WorkloadView>();
  readonly #queueWait = new Histogram();
  readonly #runTime = new Histogram();
  #slowest: SlowItem[] = [];
  #endedAt: number | undefined;
  #activeSince = 0;
  #activeMs = 0;
  #failed = 0;
  #workerCopyMs = 0;
  #callerCopyMs = 0;
  #inputMs = 0;

  constructor(pool: PoolView) {
    this.#pool = pool;
    this.#unlisten = pool.listen({ wantsTimings: true, on: (event) => this.#on(event) });
  }

  /** Stops listening before the pool closes. */
  stop(): void {
    this.#endedAt ??= clock.now();
    this.#unlisten();
  }

  snapshot(): Insights {
    const now = this.#endedAt ?? clock.now();
    const workers = this.#clocks.flatMap((clock, id) => clock.read(id, now));
    const sum = (key: keyof WorkerInsights) => workers.reduce((total, worker) => total + worker[key], 0);
    const times = {
      startMs: sum("startMs"),
      initMs: sum("initMs"),
      waitMs: sum("waitMs"),
      workMs: sum("workMs"),
      exitMs: sum("exitMs"),
    };
    const whole = Object.values(times).reduce((a, b) => a + b) || 1;
    const runTime = this.#runTime.percentiles();
    return {
      name: this.#pool.name,
      size: this.#pool.size,
      elapsedMs: now - this.#startedAt,
      activeMs: this.#activeMs + (this.#open.size > 0 ? now - this.#activeSince : 0),
      workers,
      totals: {
        completed: sum("completed"),
        failed: this.#failed,
        restarts: sum("restarts"),
        ...times,
        workerCopyMs: this.#workerCopyMs,
        callerCopyMs: this.#callerCopyMs,
        inputMs: [...this.#open].reduce((total, task) => total + task.inputMs, this.#inputMs),
      },
      shares: {
        start: times.startMs / whole,
        init: times.initMs / whole,
        wait: times.waitMs / whole,
        work: times.workMs / whole,
        exit: times.exitMs / whole,
      },
      queueWait: this.#queueWait.percentiles(),
      // The sample may have missed the slowest item.
      runTime: { ...runTime, max: Math.max(runTime.max, this.#slowest[0]?.ms ?? 0) },
      slowest: this.#slowest.map((item) => ({ ...item })),
    };
  }

  #on(event: SchedulerEvent): void {
    const now = clock.now();
    switch (event.kind) {
      case "report":
        this.#report(event, now);
        break;
      case "worker":
        this.#clock(event.worker).enter(event, now);
        break;
      case "task-start":
        if (this.#open.size === 0) this.#activeSince = now;
        this.#open.add(event.task);
        break;
      case "task-end":
        if (!this.#open.delete(event.task)) break;
        this.#inputMs += event.task.inputMs;
        if (this.#open.size === 0) this.#activeMs += now - this.#activeSince;
        break;
      case "failure":
        this.#failed++;
        break;
      case "pool-end":
        this.#endedAt = now;
    }
  }

  #clock(worker: number): WorkerClock {
    this.#clocks[worker] ??= new WorkerClock();
    return this.#clocks[worker];
  }

  #report(event: ReportEvent, now: number): void {
    const { count, timings, worker } = event;
    this.#clock(worker).report(count, timings?.busyMs, now);
    this.#callerCopyMs += event.callerCopyMs;
    this.#queueWait.add(event.queuedMs, count);
    if (!timings) return;
    this.#workerCopyMs += timings.copyMs;
    for (const ms of timings.samples) this.#runTime.add(ms, count / timings.samples.length);

    const toBeat = this.#slowest[SLOWEST - 1]?.ms ?? -1;
    if (!timings.slowest.some(({ ms }) => ms > toBeat)) return;
    const entrants = timings.slowest.map(({ index, ms }) => ({ name: event.task.name, index, worker, ms, args: "" }));
    this.#slowest = [...this.#slowest, ...entrants].sort((a, b) => b.ms - a.ms).slice(0, SLOWEST);
    // A preview costs a decode, so only the items that made the list get one.
    for (const item of entrants) if (this.#slowest.includes(item)) item.args = previewArguments(event, item.index);
  }
}

function previewArguments(event: ReportEvent, index: number): string {
  try {
    return preview(event.argumentsOf(index));
  } catch {
    return "(not available)";
  }
}
