/**
 * Memory that a caller shares with one thread, so that it can steer the thread without its help: the thread may be deep
 * in a long item, where it hears no message.
 *
 * Each chunk has a cell that holds how many of its items are claimed. The worker raises the count before it starts
 * items. To take the rest back, the caller swaps the count for a mark that no further claim can match.
 */

export const CLAIM_CELLS = 128;
/** A count must fit in a cell's low 16 bits, under the marks. */
export const MOST_CHUNK_ITEMS = 32_768;
const TAKEN_BACK = 0xffff;
const ABORTED = 0xfffe;

// The words after the cells.
const PAUSED = CLAIM_CELLS;
const CANCELS_MADE = CLAIM_CELLS + 1;
/** A ring of the latest single items that were cancelled. One that is overwritten still hears of it by message. */
const CANCELS = CLAIM_CELLS + 2;
const MOST_CANCELS = 256;
const CALLING = CANCELS + MOST_CANCELS;
const NOT_CALLING = -1;

/** The high bits name the chunk, so a worker that comes late to a reused cell claims nothing. */
const pair = (chunk: number, count: number): number => ((chunk & 0x7fff) << 16) | count;

/** One side's view of the shared memory. */
export class Claims {
  readonly memory: SharedArrayBuffer;
  readonly #words: Int32Array;

  constructor(memory: SharedArrayBuffer = new SharedArrayBuffer((CALLING + 1) * 4)) {
    this.memory = memory;
    this.#words = new Int32Array(memory);
  }

  // The caller's side.

  open(cell: number, chunk: number): void {
    Atomics.store(this.#words, cell, pair(chunk, 0));
  }

  /** How many items are claimed. Once the cell is closed, this is more than any chunk holds. */
  claimed(cell: number): number {
    return Atomics.load(this.#words, cell) & 0xffff;
  }

  /** Stops further claims and gives how many were made. With `aborts`, every running item's signal shows it. */
  close(cell: number, chunk: number, aborts: boolean): number {
    return Atomics.exchange(this.#words, cell, pair(chunk, aborts ? ABORTED : TAKEN_BACK)) & 0xffff;
  }

  /** Makes the signal of this one item show that it was stopped. */
  cancel(chunk: number, offset: number): void {
    Atomics.store(this.#words, CANCELS + (this.cancelsMade & (MOST_CANCELS - 1)), pair(chunk, offset));
    Atomics.add(this.#words, CANCELS_MADE, 1);
  }

  setPaused(isPaused: boolean): void {
    Atomics.store(this.#words, PAUSED, isPaused ? 1 : 0);
  }

  /** The offset of the item of this chunk that the worker has called and that has not returned yet, or -1. */
  calling(chunk: number): number {
    const word = Atomics.load(this.#words, CALLING);
    return word >> 16 === (chunk & 0x7fff) ? word & 0xffff : -1;
  }

  // The worker's side.

  /** False when the caller has taken the rest back. */
  claim(cell: number, chunk: number, from: number, to: number): boolean {
    const expected = pair(chunk, from);
    return Atomics.compareExchange(this.#words, cell, expected, pair(chunk, to)) === expected;
  }

  isAborted(cell: number, chunk: number): boolean {
    return Atomics.load(this.#words, cell) === pair(chunk, ABORTED);
  }

  get isPaused(): boolean {
    return Atomics.load(this.#words, PAUSED) === 1;
  }

  get cancelsMade(): number {
    return Atomics.load(this.#words, CANCELS_MADE);
  }

  /** The offsets in this chunk that were cancelled while `cancelsMade` went from `from` to `to`. */
  cancelledIn(chunk: number, from: number, to: number): number[] {
    const offsets: number[] = [];
    for (let at = Math.max(from, to - MOST_CANCELS); at < to; at++) {
      const word = Atomics.load(this.#words, CANCELS + (at & (MOST_CANCELS - 1)));
      if (word >> 16 === (chunk & 0x7fff)) offsets.push(word & 0xffff);
    }
    return offsets;
  }

  /** These two are plain stores, since they are on the hot path and are read only after half a second. */
  noteCall(chunk: number, offset: number): void {
    this.#words[CALLING] = pair(chunk, offset);
  }

  noteReturn(): void {
    this.#words[CALLING] = NOT_CALLING;
  }
}
