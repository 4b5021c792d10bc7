import { preview } from "../../base/preview.ts";
import { Backlog, type Chunk } from "./chunk.ts";

/** How far to deal ahead in search of an item for a free worker. */
const MOST_DEALT = 4096;

/** Sorts a map's items by the worker that its `worker` function names for each. */
export class PinnedQueues {
  items = 0;
  readonly #choose: (index: number) => number;
  readonly #hands: Backlog[];

  constructor(choose: (index: number) => number, workers: number) {
    this.#choose = choose;
    this.#hands = Array.from({ length: workers }, () => new Backlog());
  }

  handOf(workerId: number): Backlog {
    return this.#hands[workerId];
  }

  lacks(workerId: number): boolean {
    return this.#hands[workerId].items === 0 && this.items < MOST_DEALT;
  }

  /** Takes a chunk of one item. Throws if the function does, or names no worker. */
  deal(item: Chunk): void {
    if (item.pin < 0) item.pin = checkWorker(this.#choose(item.start), this.#hands.length);
    this.#hands[item.pin].add(item);
    this.items++;
  }
}

export function checkWorker(workerId: number, workers: number): number {
  if (Number.isInteger(workerId) && workerId >= 0 && workerId < workers) return workerId;
  throw new RangeError(
    `Cannot choose a worker as worker must be a whole number from 0 to ${workers - 1}: current value is ${preview([workerId])}`,
  );
}
