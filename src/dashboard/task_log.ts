import { clock } from "../base/clock.ts";
import type { WorkloadView } from "../base/events.ts";
import { shorten } from "../base/text.ts";
import { ProgressMeter } from "../monitor/progress_meter.ts";
import { LIMITS, type TaskReport } from "./report.ts";

/** One line on the page: a map, or all background jobs of one name, which would otherwise flood the list. */
class Row {
  readonly id: number;
  readonly kind: WorkloadView["kind"];
  readonly name: string;
  readonly open = new Set<WorkloadView>();
  readonly #startedAt: number;
  readonly #meter: ProgressMeter;
  /** Finding the call site is slow, so it waits for the first report. The workload is released then. */
  #first: WorkloadView | undefined;
  #site: string | undefined;
  #ended: Counts = { done: 0, failed: 0, total: 0 };
  #endedAt = 0;
  #outcome: TaskReport["state"] = "done";

  constructor(task: WorkloadView) {
    this.id = task.id;
    this.kind = task.kind;
    this.name = task.name;
    this.#first = task;
    this.#startedAt = task.startedAt;
    this.#meter = new ProgressMeter(task.startedAt);
  }

  end(task: WorkloadView, outcome: TaskReport["state"]): void {
    this.open.delete(task);
    this.#ended = addCounts(this.#ended, task);
    this.#endedAt = clock.now();
    this.#outcome = outcome;
  }

  report(): TaskReport {
    if (this.#first) this.#site = this.#first.site()?.slice(-LIMITS.textLength);
    this.#first = undefined;
    const about = { id: this.id, kind: this.kind, name: shorten(this.name, LIMITS.nameLength), site: this.#site };
    const counts = [...this.open].reduce(addCounts, this.#ended);
    if (this.open.size > 0) {
      return { ...about, state: "running", ...this.#meter.read({ ...counts, startedAt: this.#startedAt }) };
    }
    const elapsed = this.#endedAt - this.#startedAt;
    return {
      ...about,
      state: this.#outcome,
      ...counts,
      elapsed,
      rate: elapsed > 0 ? (counts.done / elapsed) * 1000 : 0,
    };
  }
}

type Counts = Pick<WorkloadView, "done" | "failed" | "total" | "bytes">;

function addCounts(a: Counts, b: Counts): Counts {
  const total = a.total === undefined || b.total === undefined ? undefined : a.total + b.total;
  // Only a map has bytes, and a map never shares its row.
  return { done: a.done + b.done, failed: a.failed + b.failed, total, bytes: b.bytes };
}

/** A pool's running maps and jobs, and the last few that ended. */
export class TaskLog {
  readonly #rowOf = new Map<WorkloadView, Row>();
  readonly #jobRows = new Map<string, Row>();
  readonly #running = new Set<Row>();
  /** Oldest first. */
  readonly #ended = new Set<Row>();

  start(task: WorkloadView): void {
    const row = (task.kind === "jobs" && this.#jobRows.get(task.name)) || new Row(task);
    if (task.kind === "jobs") this.#jobRows.set(task.name, row);
    row.open.add(task);
    this.#rowOf.set(task, row);
    this.#ended.delete(row);
    this.#running.add(row);
  }

  end(task: WorkloadView, outcome: TaskReport["state"]): void {
    const row = this.#rowOf.get(task);
    if (!row) return;
    this.#rowOf.delete(task);
    row.end(task, outcome);
    if (row.open.size > 0) return;
    this.#running.delete(row);
    this.#ended.add(row);
    if (this.#ended.size <= LIMITS.endedTasks) return;
    const [oldest] = this.#ended;
    this.#ended.delete(oldest);
    if (oldest.kind === "jobs") this.#jobRows.delete(oldest.name);
  }

  report(): { tasks: TaskReport[]; unlistedTasks: number } {
    const running = [...this.#running].slice(0, LIMITS.runningTasks).sort((a, b) => a.id - b.id);
    return {
      tasks: [...running, ...[...this.#ended].reverse()].map((row) => row.report()),
      unlistedTasks: this.#running.size - running.length,
    };
  }
}
