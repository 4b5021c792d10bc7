import { type CallContext, currentContext } from "../../base/call_context.ts";
import type { Batch } from "../../codec/batch.ts";
import type { CodecContext } from "../../codec/context.ts";
import type { Packet, Thrown } from "../../codec/packet.ts";
import type { Demand, Feed, Source } from "./source.ts";

export interface InputEvents {
  supplied(start: number, count: number, batch: Batch | undefined, readMs: number): void;
  ended(): void;
}

/** A map's source and how far it has been read. The user's code in the source runs in the context of the call. */
export class MapInput implements Feed {
  readonly source: Source;
  readonly demand: Demand;
  /** How many items the source has supplied. */
  count = 0;
  isOver = false;
  /** What the source threw, if that is how it ended. */
  error: Thrown | undefined;
  readonly #events: InputEvents;
  readonly #inContext: CallContext = currentContext();
  #closed: Promise<void> | undefined;

  constructor(source: Source, demand: Demand, events: InputEvents) {
    this.source = source;
    this.demand = demand;
    this.#events = events;
  }

  open(codec: CodecContext): void {
    this.source.open(this, codec);
  }

  pull(isUrgent: boolean): void {
    if (!this.isOver) this.#inContext(() => this.source.pull(isUrgent));
  }

  encode(start: number, count: number): Packet | Batch {
    return this.#inContext(() => this.source.encode?.(start, count, this.demand.batchBytes())) as Packet | Batch;
  }

  supply(count: number, batch?: Batch, readMs = 0): void {
    if (this.isOver) return;
    this.count += count;
    this.#events.supplied(this.count - count, count, batch, readMs);
  }

  end(error?: Thrown): void {
    if (this.isOver) return;
    this.isOver = true;
    this.error = error;
    this.#events.ended();
  }

  /** Takes the items that the source has already read, and no more. */
  close(): Promise<void> {
    if (!this.#closed) {
      this.#closed = this.#inContext(() => this.source.close());
      this.#closed.catch(() => {});
    }
    this.isOver = true;
    return this.#closed;
  }

  /** Forgets the items from this index on. */
  cutAt(end: number): void {
    this.count = Math.min(this.count, end);
  }
}
