import { MOST_CHUNK_ITEMS } from "../../protocol/claims.ts";

/** The aim for one chunk. Its two messages cost up to 0.2 ms, about 2% of this, and a job that comes late waits little. */
export const CHUNK_MS = 10;
/** Chunks are this many times longer while one map has the pool to itself. They are taken back when other work comes. */
export const LONE_STRETCH = 5;
/** The same for a pipeline that gives one answer. Its results are small, so only the number of messages costs the caller. */
export const REDUCTION_STRETCH = 20;
/** A worker hands back the rest of a chunk that has run this many times too long. */
export const BUDGET_FACTOR = 2;
/** From 128 KB, a string or a message gets fresh pages of its own, whose faults cost more than the copy. */
export const CHUNK_BYTES: number = 96 * 1024;
/** A chunk is at most this many times the largest one so far, since one quick item says little about the next thousand. */
const GROWTH = 16;
/** The weight that earlier reports keep at each new one. It is high enough that one slow item does not shrink the chunks. */
const MEMORY = 0.7;
/** Chunks shrink toward the end of a map, but not below this: their messages would cost more than the better balance saves. */
const SHORTEST_TAIL_MS = 0.5;
/** A stride is the items that a worker runs between two checks of its claim and its clock. A check costs about 0.5 µs. */
const STRIDE_MS = 0.1;
const LONGEST_STRIDE = 1024;
/** A stride cannot be taken back, so it stays a small part of its map, in case its items turn out to be slow. */
const STRIDES_PER_MAP = 4096;

/** A backend whose messages cost more takes larger ones. */
export function chunkBytes(targetMs: number): number {
  return CHUNK_BYTES * (targetMs / CHUNK_MS);
}

/** What a workload's items have cost lately, and the chunk size that follows from it. */
export class ChunkSizer {
  msPerItem: number | undefined;
  /** The size of one item. */
  bytesIn = 0;
  /** The size of one result. */
  bytesOut = 0;
  /** The largest count that has run within its budget. */
  #proven = 0;
  #recentMs = 0;
  #recentItems = 0;

  /** `msPerItem` is what the same function took in an earlier call. */
  constructor(msPerItem?: number) {
    this.msPerItem = msPerItem;
    if (msPerItem !== undefined) this.#proven = GROWTH;
  }

  noteInput(count: number, bytes: number): void {
    this.bytesIn = bytes / count;
  }

  /** A worker has finished `count` items in `ms`, and their results have `bytes`. */
  record(count: number, ms: number, bytes: number): void {
    const isOverrun = ms > CHUNK_MS * BUDGET_FACTOR;
    const memory = isOverrun ? 0 : MEMORY;
    this.#recentMs = this.#recentMs * memory + ms;
    this.#recentItems = this.#recentItems * memory + count;
    this.msPerItem = this.#recentMs / this.#recentItems;
    this.#proven = isOverrun ? count : Math.max(this.#proven, count);
    this.bytesOut = bytes / count;
  }

  /** Starts again from one item a chunk. For items that have turned out slower than expected, by an unknown factor. */
  reset(): void {
    this.#proven = 0;
  }

  /** How long these many items are expected to take: for ever, until one has been timed. */
  msFor(items: number): number {
    return items * (this.msPerItem ?? Number.POSITIVE_INFINITY);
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
