import type { Batch } from "../../codec/batch.ts";

/** Consecutive items of one workload that have all been treated alike so far. */
export interface Chunk {
  start: number;
  count: number;
  /** Holds the items, encoded. Items of an array have none: they are encoded when they are sent. */
  readonly batch: Batch | undefined;
  /** The index that the batch's first item has, or would have, in this workload. */
  readonly batchStart: number;
  /** When the items became available. */
  readonly since: number;
  attempt: number;
  /** The worker that the `worker` function chose, or -1. */
  pin: number;
  /** Each item runs by itself on an empty worker, so that a crash or a block there can only be its fault. */
  isAlone: boolean;
  /** A worker has died with these items. */
  hasCrashed: boolean;
}

export function freshChunk(start: number, count: number, batch: Batch | undefined, since: number): Chunk {
  return { start, count, batch, batchStart: start, since, attempt: 1, pin: -1, isAlone: false, hasCrashed: false };
}

export function partOf(chunk: Chunk, offset: number, count: number): Chunk {
  const { batch, batchStart, since, attempt, pin, isAlone, hasCrashed } = chunk;
  return { start: chunk.start + offset, count, batch, batchStart, since, attempt, pin, isAlone, hasCrashed };
}

/** The chunks of a workload that wait for a worker, earliest items first. */
export class Backlog {
  items = 0;
  readonly #chunks: Chunk[] = [];

  get first(): Chunk | undefined {
    return this.#chunks[0];
  }

  add(chunk: Chunk): void {
    const chunks = this.#chunks;
    let at = chunks.length;
    while (at > 0 && chunks[at - 1].start > chunk.start) at--;
    if (at === chunks.length) chunks.push(chunk);
    else chunks.splice(at, 0, chunk);
    this.items += chunk.count;
  }

  /** Removes the first `count` items, which must all be in the first chunk. */
  take(count: number): Chunk {
    const first = this.#chunks[0];
    this.items -= count;
    if (count === first.count) return this.#chunks.shift() as Chunk;
    const taken = partOf(first, 0, count);
    first.start += count;
    first.count -= count;
    return taken;
  }

  /** Forgets every item from this index on. */
  cutAt(end: number): void {
    const chunks = this.#chunks;
    for (let last = chunks.at(-1); last && last.start + last.count > end; last = chunks.at(-1)) {
      const dropped = Math.min(last.count, last.start + last.count - end);
      this.items -= dropped;
      last.count -= dropped;
      if (last.count === 0) chunks.pop();
    }
  }
}
