/** Enough for the chunk that each worker runs, the one behind it, and as many again that are done and wait their turn. */
const CHUNKS_PER_WORKER = 4;
/** Slow items get small chunks. One slow item at the head of the input should then not idle the other workers. */
const FEWEST_ITEMS = 256;
const MOST_BYTES = 64 * 2 ** 20;

/** How many items a map may have read that its consumer has not taken, when `maxPending` is not given. */
export function windowSize(workers: number, chunkSize: number, atOnce: number, bytesPerItem: number): number {
  const byItems = Math.max(FEWEST_ITEMS, 2 * atOnce, CHUNKS_PER_WORKER * workers * chunkSize);
  return Math.max(2 * workers, Math.min(byItems, Math.floor(MOST_BYTES / bytesPerItem)));
}

/** Bounds how far a map reads ahead. Once full, it stays shut until there is room for a chunk, not just for one item. */
export class Window {
  /** While it is shut: how many items must have left before it opens. */
  #opensAt = Number.POSITIVE_INFINITY;

  get isShut(): boolean {
    return this.#opensAt !== Number.POSITIVE_INFINITY;
  }

  /** How many more items fit, given how many have entered and left so far. With none, it shuts. */
  room(size: number, entered: number, left: number, chunkSize: number): number {
    const room = left + size - entered;
    if (room <= 0) this.#opensAt = left - room + Math.max(1, Math.min(chunkSize, Math.floor(size / 4)));
    return Math.max(0, room);
  }

  isDueToOpen(left: number): boolean {
    return left >= this.#opensAt;
  }

  open(): void {
    this.#opensAt = Number.POSITIVE_INFINITY;
  }
}
