import type { Batch } from "../../codec/batch.ts";
import type { CodecContext } from "../../codec/context.ts";
import type { Packet, Thrown } from "../../codec/packet.ts";

/** Where a source puts its items: the map. */
export interface Feed {
  /** How many more items it wants now. */
  demand(): number;
  /** How many items make a good batch. */
  readonly batchSize: number;
  /** The size at which a batch or a chunk is full, whatever its count. */
  readonly batchBytes: number;
  /** Whether a worker has none of its items. */
  readonly isStarved: boolean;
  inputMs: number;
  /** The next `count` items: encoded, or without a batch to be asked for with `encode`. */
  supply(count: number, batch?: Batch): void;
  endInput(error?: Thrown): void;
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
  /** Encodes at least one item from `start` and at most `count`: fewer once they come to `mostBytes`. */
  encode?(start: number, count: number, mostBytes: number): Packet;
  /** The source's own copy of an array, in which each result may take its item's place. */
  readonly spare?: unknown[];
  /** Sees results as they arrive, and may replace each with an equal value. */
  absorb?(start: number, results: ArrayLike<unknown>): void;
  at?(index: number): unknown;
}

export const nameItem = (index: number): string => `item ${index}`;
