import { MOST_CHUNK_ITEMS } from "../../protocol/claims.ts";

/** A chunk's two messages cost up to 0.2 ms of a busy core, so this much work keeps them near 2%, and a late job waits little. */
export const CHUNK_MS = 10;
/** How many times longer chunks may be while nothing else wants the pool, if they can be taken back once it does. */
export const LONE_STRETCH = 5;
/** A worker hands back the rest of a chunk that has run this many times too long. */
export const BUDGET_FACTOR = 2;
/** From 128 KB, a string or a message gets fresh pages of its own, whose faults cost more than the copy. */
export const CHUNK_BYTES: number = 96 * 1024;
/** One quick item says little about the next thousand. */
const GROWTH = 16;
/** How much of the earlier reports counts at each new one: enough that one slow item does not shrink the chunks. */
const MEMORY = 0.7;
/** Below this a smaller chunk evens out less than its messages cost. */
const SHORTEST_TAIL_MS = 0.5;
/** A look at the claim and the clock costs about 0.5 µs, so it comes once in this much work. */
const STRIDE_MS = 0.1;
const LONGEST_STRIDE = 1024;
/** A stride cannot be taken back, so it stays this small a part of its map, in case its items turn out slow. */
const STRIDES_PER_MAP = 4096;

/** A backend whose messages cost more takes larger ones. */
export function chunkBytes(targetMs: number): number {
  return CHUNK_BYTES * (targetMs / CHUNK_MS);
}

/** What a task's items have cost lately, and the chunk size that follows from it. */
export class ChunkSizer {
  msPerItem: number | undefined;
  /** An item's and its result's. */
  bytesIn = 0;
  bytesOut = 0;
  #proven = 0;
  #recentMs = 0;
  #recentItems = 0;

  /** `msPerItem` is what the same function took in an earlier call. */
  constructor(msPerItem?: number) {
    this.msPerItem = msPerItem;
    if (msPerItem !== undefined) this.#proven = GROWTH;
  }

  record(count: number, ms: number, bytes: number): void {
    const isOverrun = ms > CHUNK_MS * BUDGET_FACTOR;
    const memory = isOverrun ? 0 : MEMORY;
    this.#recentMs = this.#recentMs * memory + ms;
    this.#recentItems = this.#recentItems * memory + count;
    this.msPerItem = this.#recentMs / this.#recentItems;
    this.#proven = isOverrun ? count : Math.max(this.#proven, count);
    this.bytesOut = bytes / count;
  }

  /** Items have turned out slower than thought, by how much is not known yet. */
  doubt(): void {
    this.#proven = 0;
  }

  /** The size for the middle of a long map. */
  size(targetMs: number, stretch = 1): number {
    if (this.msPerItem === undefined) return 1;
    const bytes = Math.max(this.bytesIn, this.bytesOut);
    // Plain numbers travel in buffers that are reused, and so fault no pages.
    const byBytes = bytes > Float64Array.BYTES_PER_ELEMENT ? chunkBytes(targetMs) / bytes : MOST_CHUNK_ITEMS;
    const byTime = (targetMs * stretch) / (this.msPerItem || 1e-9);
    return Math.max(1, Math.floor(Math.min(byTime, this.#proven * GROWTH, byBytes, MOST_CHUNK_ITEMS)));
  }

  /** The most to give one of `takers` when `left` items remain, so that all end together. */
  tail(left: number, takers: number, targetMs: number): number {
    const worthSending = (SHORTEST_TAIL_MS * (targetMs / CHUNK_MS)) / (this.msPerItem ?? Number.POSITIVE_INFINITY);
    return Math.ceil(Math.max(left / (2 * takers), Math.min(worthSending, Math.max(this.#proven, left / takers))));
  }

  stride(knownItems: number): number {
    const byTime = STRIDE_MS / (this.msPerItem ?? Number.POSITIVE_INFINITY);
    return Math.max(1, Math.floor(Math.min(byTime, knownItems / STRIDES_PER_MAP, LONGEST_STRIDE)));
  }
}
