import type { Batch } from "../../codec/batch.ts";
import type { CodecContext } from "../../codec/context.ts";
import type { Packet, Thrown } from "../../codec/packet.ts";

/** What a source asks of its map before it reads. */
export interface Demand {
  /** How many more items the map wants now. */
  wanted(): number;
  /** How many items make a good batch. */
  batchSize(): number;
  /** The size at which a batch is full, whatever its count. */
  batchBytes(): number;
}

/** Where a source puts its items. */
export interface Feed {
  readonly demand: Demand;
  /** The next `count` items, and how long they took to read. Without a batch, `encode` is asked for them later. */
  supply(count: number, batch?: Batch, readMs?: number): void;
  end(error?: Thrown): void;
}

/** The input of a map. */
export interface Source {
  /** Known only for arrays. */
  readonly length: number | undefined;
  /** Whether items are encoded as they are read, and not as they are sent. */
  readonly pullsBatches: boolean;
  open(feed: Feed, codec: CodecContext): void;
  /** A worker has room. `isUrgent` says that the map has nothing to give it. */
  pull(isUrgent: boolean): void;
  /** Supplies what it has read, reads no more, and closes the user's iterators. */
  close(): Promise<void>;
  /**
   * Encodes at least one item from `start` and at most `count`: fewer once they come to `mostBytes`. It gives a batch
   * if it took buffers from the user, since those items cannot be encoded a second time.
   */
  encode?(start: number, count: number, mostBytes: number): Packet | Batch;
  /** The source's own copy of an array, in which each result may take its item's place. */
  readonly spare?: unknown[];
  /** Sees results as they arrive, and may replace each with an equal value. */
  absorb?(start: number, results: ArrayLike<unknown>): void;
  at?(index: number): unknown;
}

export const nameItem = (index: number): string => `item ${index}`;
