import { preview } from "../../base/preview.ts";
import { Backlog, type Chunk } from "./chunk.ts";

/** How many items to sort ahead in search of one for a free worker. */
const MOST_SORTED = 4096;

/** Sorts a map's items by the worker that its `worker` function names for each. */
export class PinnedQueues {
  items = 0;
  readonly #choose: (index: number) => number;
  readonly #queues: Backlog[];

  constructor(choose: (index: number) => number, workers: number) {
    this.#choose = choose;
    this.#queues = Array.from({ length: workers }, () => new Backlog());
  }

  firstFor(workerId: number): Chunk | undefined {
    return this.#queues[workerId].first;
  }

  /** Whether more items should be sorted for this worker's sake. */
  lacks(workerId: number): boolean {
    return this.#queues[workerId].items === 0 && this.items < MOST_SORTED;
  }

  /** Takes a chunk of one item. Throws if the function does, or names no worker. */
  add(item: Chunk): void {
    const pin = item.pin >= 0 ? item.pin : checkWorker(this.#choose(item.start), this.#queues.length);
    this.#queues[pin].add({ ...item, pin });
    this.items++;
  }

  take(workerId: number): Chunk {
    this.items--;
    return this.#queues[workerId].take(1);
  }

  /** Forgets every item from this index on. */
  cutAt(end: number): void {
    for (const queue of this.#queues) queue.cutAt(end);
    this.items = this.#queues.reduce((sum, { items }) => sum + items, 0);
  }
}

export function checkWorker(workerId: number, workers: number): number {
  if (Number.isInteger(workerId) && workerId >= 0 && workerId < workers) return workerId;
  throw new RangeError(
    `Cannot choose a worker as worker must be a whole number from 0 to ${workers - 1}: current value is ${preview([workerId])}`,
  );
}
