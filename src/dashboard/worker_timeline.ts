import type { WorkerEvent } from "../base/events.ts";
import { LIMITS } from "./report.ts";

/** What a worker and its replacements did in each time slot, in the notation of `WorkerReport.timeline`. */
export class WorkerTimeline {
  #text = "";
  /** The current phase of each life. There are two while a worker that is ending overlaps with its replacement. */
  readonly #phases = new Map<number, WorkerEvent["phase"]>();
  #busySince: number | undefined;
  #busyMs = 0;
  #lost = false;

  get text(): string {
    return this.#text;
  }

  enter({ life, phase, reason }: WorkerEvent, now: number): void {
    if (phase === "ended") this.#phases.delete(life);
    else this.#phases.set(life, phase);
    if (reason === "crashed" || reason === "stuck" || reason === "failed to start") this.#lost = true;
    if (this.#busySince !== undefined) this.#busyMs += now - this.#busySince;
    const busy = phase === "busy" || (this.#phases.size > 0 && this.#has("busy"));
    this.#busySince = busy ? now : undefined;
  }

  /** Adds `slots` slots, which together lasted `spanMs`. There is more than one if this thread was blocked. */
  advance(slots: number, spanMs: number, now: number): void {
    if (this.#busySince !== undefined) {
      this.#busyMs += now - this.#busySince;
      this.#busySince = now;
    }
    // Round up to 1, so that even brief work is visible.
    let mark = this.#busyMs > 0 ? String(Math.max(1, Math.min(9, Math.round((this.#busyMs / spanMs) * 9)))) : "0";
    if (mark === "0" && this.#phases.size === 0) mark = "-";
    else if (mark === "0" && (this.#has("starting") || this.#has("started"))) mark = "s";
    this.#text = (this.#text + mark.repeat(slots - 1) + (this.#lost ? "x" : mark)).slice(-LIMITS.slots);
    this.#busyMs = 0;
    this.#lost = false;
  }

  #has(phase: WorkerEvent["phase"]): boolean {
    for (const current of this.#phases.values()) if (current === phase) return true;
    return false;
  }
}
