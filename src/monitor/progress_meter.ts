import { clock } from "../base/clock.ts";
import type { WorkloadView } from "../base/events.ts";

/**
 * How far a map has come: what a `progress` callback is given.
 *
 * @example
 * ```ts
 * import { type Progress, pmap } from "allcores";
 *
 * const report = ({ done, total }: Progress) => console.log(`${done} of ${total}`);
 * await pmap((x) => x ** 2, [1, 2, 3], { progress: report });
 * ```
 */
export interface Progress {
  /** Items that have settled, failures included. */
  done: number;
  /** Items that have failed. */
  failed: number;
  /** Unknown for an iterator until it ends, unless the `total` option gives it. */
  total?: number;
  /** For `lines`: the bytes that are done, and the size of the files. Missing for a pipe. */
  bytes?: { done: number; total: number };
  /** Milliseconds since the call. */
  elapsed: number;
  /** Items per second: the recent rate while the map runs, and the overall rate in the final call. */
  rate: number;
  /** Milliseconds to go. Missing while the total or the rate is unknown, and when the map ended early. */
  eta?: number;
}

/** Long enough to smooth over chunks, short enough to follow a change of pace. */
const WINDOW_MS = 5000;
/** Slow items stretch the window until it holds this many advances. */
const MIN_MARKS = 12;

/** Turns the live counters of a task into a rate and an estimate. It is read on a timer. */
export class ProgressMeter {
  readonly #marks: { at: number; done: number }[];

  constructor(startedAt: number) {
    this.#marks = [{ at: startedAt, done: 0 }];
  }

  read(task: Pick<WorkloadView, "done" | "failed" | "total" | "startedAt" | "bytes">, final = false): Progress {
    const now = clock.now();
    const { done, failed, total, bytes } = task;
    const elapsed = now - task.startedAt;
    const rate = final ? perSecond(done, elapsed) : this.#recentRate(done, now);
    const progress: Progress = { done, failed, elapsed, rate };
    if (bytes) progress.bytes = bytes;
    if (bytes && bytes.done > 0 && rate > 0 && !final)
      progress.eta = (((bytes.total - bytes.done) * (done / bytes.done)) / rate) * 1000;
    if (total === undefined) return progress;
    progress.total = total;
    if (done >= total) progress.eta = 0;
    else if (rate > 0 && !final) progress.eta = ((total - done) / rate) * 1000;
    return progress;
  }

  #recentRate(done: number, now: number): number {
    const marks = this.#marks;
    if (done !== marks[marks.length - 1].done) marks.push({ at: now, done });
    while (marks.length > MIN_MARKS && marks[1].at < now - WINDOW_MS) marks.shift();
    if (marks.length === 1) return 0;
    const first = marks[0];
    const span = marks[marks.length - 1].at - first.at;
    // The rate holds for one usual gap between advances, and sinks only when the next one is overdue.
    const usualGap = span / (marks.length - 1);
    return perSecond(done - first.done, Math.max(span, now - first.at - usualGap));
  }
}

function perSecond(count: number, ms: number): number {
  return ms > 0 ? (count / ms) * 1000 : 0;
}
