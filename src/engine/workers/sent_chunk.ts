import type { StopTimer } from "../../base/clock.ts";
import type { Chunk } from "../work/chunk.ts";
import type { Workload } from "../work/workload.ts";
import type { WorkerHandle } from "./worker_handle.ts";

let lastId = 0;

/** A chunk that is at a worker. It has landed when every item that will run there has been reported. */
export class SentChunk {
  readonly id: number = ++lastId;
  readonly task: Workload;
  readonly chunk: Chunk;
  readonly lane: WorkerHandle;
  readonly sentAt: number;
  /** Its cell in the lane's claims, or -1. */
  cell = -1;
  /** The items from this offset on have been taken back. */
  end: number;
  reported = 0;
  encodeMs = 0;
  /** Its buffers went with it, so it cannot be sent again. */
  isMoved = false;
  hasLanded = false;
  /** Nobody wants any of its results. */
  isAbandoned = false;
  /** Single items that nobody wants. */
  unwanted: number[] | undefined;
  /** Only with a timeout. "overdue" is an awaiting item whose time is up, which may be no fault of its own. */
  timing: "computing" | "awaiting" | "overdue" | undefined;
  stopTimer: StopTimer | undefined;
  /** Offsets below the first are reported, and so are those in the second. */
  #reportedUpTo = 0;
  #reportedAhead: Set<number> | undefined;

  constructor(task: Workload, chunk: Chunk, lane: WorkerHandle, sentAt: number) {
    this.task = task;
    this.chunk = chunk;
    this.lane = lane;
    this.sentAt = sentAt;
    this.end = chunk.count;
  }

  get unreported(): number {
    return this.end - this.reported;
  }

  /** Whether an item that nobody wants may still be running. */
  get lingers(): boolean {
    return !this.hasLanded && (this.isAbandoned || (this.unwanted?.some((offset) => this.awaits(offset)) ?? false));
  }

  get isWanted(): boolean {
    return !this.isAbandoned && this.unreported > (this.unwanted?.filter((offset) => this.awaits(offset)).length ?? 0);
  }

  awaits(offset: number): boolean {
    return offset >= this.#reportedUpTo && offset < this.end && !this.#reportedAhead?.has(offset);
  }

  /** Notes these items as reported. False, noting nothing, if any is not awaited: a backend may deliver twice. */
  report(offset: number, count: number): boolean {
    if (offset < this.#reportedUpTo || offset + count > this.end) return false;
    if (this.#reportedAhead?.size)
      for (let i = 0; i < count; i++) if (this.#reportedAhead.has(offset + i)) return false;
    this.reported += count;
    if (offset === this.#reportedUpTo) {
      this.#reportedUpTo += count;
      while (this.#reportedAhead?.delete(this.#reportedUpTo)) this.#reportedUpTo++;
    } else {
      this.#reportedAhead ??= new Set();
      for (let i = 0; i < count; i++) this.#reportedAhead.add(offset + i);
    }
    return true;
  }

  /** The runs of unreported items from this offset on. */
  gaps(from = 0): [offset: number, count: number][] {
    const first = Math.max(from, this.#reportedUpTo);
    if (!this.#reportedAhead?.size) return first < this.end ? [[first, this.end - first]] : [];
    const gaps: [number, number][] = [];
    for (let offset = first; offset < this.end; offset++) {
      if (this.#reportedAhead.has(offset)) continue;
      const last = gaps.at(-1);
      if (last && last[0] + last[1] === offset) last[1]++;
      else gaps.push([offset, 1]);
    }
    return gaps;
  }

  /** Ends the flight at this offset, and gives the runs of items that are thereby no longer awaited. */
  cutAt(offset: number): [offset: number, count: number][] {
    const gaps = this.gaps(offset);
    const end = Math.min(this.end, Math.max(offset, this.#reportedUpTo));
    this.reported -= this.end - end - gaps.reduce((sum, [, count]) => sum + count, 0);
    this.end = end;
    return gaps;
  }
}
