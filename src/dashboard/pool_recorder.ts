import { clock } from "../base/clock.ts";
import type { PoolView, SchedulerEvent } from "../base/events.ts";
import { shorten } from "../base/text.ts";
import { InsightsRecorder } from "../monitor/insights.ts";
import { verdictOf } from "../monitor/verdict.ts";
import { FailureLog } from "./failure_log.ts";
import { LIMITS, type PoolReport, SLOT_MS } from "./report.ts";
import { TaskLog } from "./task_log.ts";
import { WorkerTimeline } from "./worker_timeline.ts";

/** Listens to one pool and keeps what the page shows of it. */
export class PoolRecorder {
  readonly #pool: PoolView;
  readonly #insights: InsightsRecorder;
  readonly #unlisten: () => void;
  readonly #onClosed: () => void;
  readonly #tasks = new TaskLog();
  readonly #failures = new FailureLog();
  readonly #timelines: WorkerTimeline[] = [];
  #throughput: number[] = [];
  #advancedAt = clock.now();
  /** How many items had completed or failed at the last `advance`. */
  #settled: number;
  #closed = false;

  constructor(pool: PoolView, onClosed: () => void) {
    this.#pool = pool;
    this.#onClosed = onClosed;
    this.#settled = pool.stats.completed + pool.stats.failed;
    this.#insights = new InsightsRecorder(pool);
    this.#unlisten = pool.listen({ wantsTimings: false, on: (event) => this.#on(event) });
  }

  stop(): void {
    this.#insights.stop();
    this.#unlisten();
  }

  /** Adds the time since the last call to the charts. */
  advance(): void {
    const now = clock.now();
    const spanMs = Math.max(1, now - this.#advancedAt);
    const slots = Math.min(LIMITS.slots, Math.max(1, Math.round(spanMs / SLOT_MS)));
    const { completed, failed } = this.#pool.stats;
    const rate = Math.round((Math.max(0, completed + failed - this.#settled) / spanMs) * 1e5) / 100;
    this.#throughput = this.#throughput.concat(Array(slots).fill(rate)).slice(-LIMITS.slots);
    for (const timeline of this.#timelines) timeline?.advance(slots, spanMs, now);
    this.#advancedAt = now;
    this.#settled = completed + failed;
  }

  report(): PoolReport {
    const { id, name, backendName, size, stats } = this.#pool;
    const insights = this.#insights.snapshot();
    return {
      id,
      name: shorten(name, LIMITS.nameLength),
      backend: backendName,
      size,
      closed: this.#closed,
      stats,
      throughput: this.#throughput,
      workers: insights.workers
        .slice(0, LIMITS.workers)
        .map(({ id, restarts }) => ({ id, restarts, timeline: this.#timelines[id]?.text ?? "" })),
      ...this.#tasks.report(),
      slowest: insights.slowest.map(({ name, index, ms, args }) => ({
        name: shorten(name, LIMITS.nameLength),
        index,
        ms,
        args,
      })),
      failures: this.#failures.report(),
      verdict: insights.totals.completed > 0 ? verdictOf(insights) : "",
    };
  }

  #on(event: SchedulerEvent): void {
    switch (event.kind) {
      case "worker":
        this.#timelines[event.worker] ??= new WorkerTimeline();
        this.#timelines[event.worker].enter(event, clock.now());
        break;
      case "task-start":
        this.#tasks.start(event.task);
        break;
      case "task-end":
        this.#tasks.end(event.task, event.outcome);
        break;
      case "failure":
        this.#failures.add(event.task.name, event.index, event.error);
        break;
      case "pool-end":
        this.advance();
        this.#closed = true;
        this.#onClosed();
    }
  }
}
