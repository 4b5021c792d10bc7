import type { Chunk } from "../work/chunk.ts";
import type { Encoded, Workload } from "../work/workload.ts";

/** Some consecutive items of a chunk. */
export type Span = [offset: number, count: number];

let lastId = 0;

/** A chunk that is at a worker. It is finished when every item that will run there has been reported. */
export class SentChunk {
  readonly id: number = ++lastId;
  readonly workload: Workload;
  readonly chunk: Chunk;
  /** Its buffers went with it, so it cannot be sent again. */
  readonly isMoved: boolean;
  /** Its cell in the worker's claims, or -1. */
  readonly cell: number;
  readonly sentAt: number;
  /** How long it took to encode. Measured only for monitors. */
  readonly encodeMs: number;
  /** The items from this offset on have been taken back. */
  end: number;
  isFinished = false;
  /** Nobody wants any of its results. */
  isAbandoned = false;
  #reported = 0;
  /** Every offset below this has been reported. */
  #reportedUpTo = 0;
  /** The offsets above `#reportedUpTo` that have been reported. */
  #reportedAhead: Set<number> | undefined;
  /** Single items that were cancelled. */
  #unwanted: number[] | undefined;

  constructor(workload: Workload, { chunk, isMoved }: Encoded, cell: number, sentAt: number, encodeMs: number) {
    this.workload = workload;
    this.chunk = chunk;
    this.isMoved = isMoved;
    this.cell = cell;
    this.sentAt = sentAt;
    this.encodeMs = encodeMs;
    this.end = chunk.count;
  }

  get unreported(): number {
    return this.end - this.#reported;
  }

  /** Whether an item that nobody wants may still be running. */
  get hasUnwantedItems(): boolean {
    return !this.isFinished && (this.isAbandoned || this.#unwantedLeft > 0);
  }

  get hasWantedItems(): boolean {
    return !this.isAbandoned && this.unreported > this.#unwantedLeft;
  }

  get #unwantedLeft(): number {
    return this.#unwanted?.filter((offset) => this.awaits(offset)).length ?? 0;
  }

  /** Whether this item has yet to be reported. */
  awaits(offset: number): boolean {
    return offset >= this.#reportedUpTo && offset < this.end && !this.#reportedAhead?.has(offset);
  }

  wants(offset: number): boolean {
    return !this.isAbandoned && !this.#unwanted?.includes(offset);
  }

  abandon(): void {
    this.isAbandoned = true;
  }

  abandonItem(offset: number): void {
    this.#unwanted ??= [];
    this.#unwanted.push(offset);
  }

  markFinished(): void {
    this.isFinished = true;
  }

  /** Notes these items as reported. False, noting nothing, if any is not awaited: a backend may deliver twice. */
  report(offset: number, count: number): boolean {
    if (offset < this.#reportedUpTo || offset + count > this.end) return false;
    if (this.#reportedAhead?.size)
      for (let i = 0; i < count; i++) if (this.#reportedAhead.has(offset + i)) return false;
    this.#reported += count;
    if (offset === this.#reportedUpTo) {
      this.#reportedUpTo += count;
      while (this.#reportedAhead?.delete(this.#reportedUpTo)) this.#reportedUpTo++;
    } else {
      this.#reportedAhead ??= new Set();
      for (let i = 0; i < count; i++) this.#reportedAhead.add(offset + i);
    }
    return true;
  }

  /** The unreported items from this offset on. */
  gaps(from = 0): Span[] {
    const first = Math.max(from, this.#reportedUpTo);
    if (!this.#reportedAhead?.size) return first < this.end ? [[first, this.end - first]] : [];
    const gaps: Span[] = [];
    for (let offset = first; offset < this.end; offset++) {
      if (this.#reportedAhead.has(offset)) continue;
      const last = gaps.at(-1);
      if (last && last[0] + last[1] === offset) last[1]++;
      else gaps.push([offset, 1]);
    }
    return gaps;
  }

  /** Ends the chunk at this offset, and gives the unreported items that are cut off. */
  cutAt(offset: number): Span[] {
    const gaps = this.gaps(offset);
    const end = Math.min(this.end, Math.max(offset, this.#reportedUpTo));
    this.#reported -= this.end - end - gaps.reduce((sum, [, count]) => sum + count, 0);
    this.end = end;
    return gaps;
  }
}
