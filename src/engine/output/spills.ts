import type { CodecContext } from "../../codec/context.ts";
import { type Packet, Thrown } from "../../codec/packet.ts";
import { unpack } from "../../codec/reader.ts";
import { packOne } from "../../codec/writer.ts";
import type { Spill } from "../../protocol/pipeline.ts";
import { addCallTarget, removeCallTarget } from "./call_targets.ts";

/** An item that has this many values waiting for the consumer gets no answer, and so gives no more for now. */
const MOST_WAITING = 4096;

interface Spilled {
  /** How many values have come in all. After a crash the item runs again, and that many are dropped. */
  received: number;
  values: unknown[];
  answers: ((isWanted: boolean) => void)[];
}

/** The values of a `flatMap` that come before their item has finished, which an endless one never does. */
export class Spills {
  readonly target: number = addCallTarget((packet) => this.#receive(packet));
  readonly #codec: () => CodecContext;
  readonly #byItem = new Map<number, Spilled>();
  #onArrival: (() => void) | undefined;

  constructor(codec: () => CodecContext) {
    this.#codec = codec;
  }

  /** Resolves when more values come, or at `wake`. */
  nextArrival(): Promise<void> {
    return new Promise((resolve) => {
      this.#onArrival = resolve;
    });
  }

  wake(): void {
    this.#onArrival?.();
  }

  /** The values of this item that are waiting. */
  take(item: number): unknown[] {
    const spilled = this.#byItem.get(item);
    for (const answer of spilled?.answers.splice(0) ?? []) answer(true);
    return spilled?.values.splice(0) ?? [];
  }

  /** The item has finished. Gives how many values it has spilled. */
  finish(item: number): number {
    const received = this.#byItem.get(item)?.received ?? 0;
    this.#byItem.delete(item);
    return received;
  }

  /** Tells the items that wait for an answer to stop. */
  close(): void {
    removeCallTarget(this.target);
    for (const { answers } of this.#byItem.values()) for (const answer of answers.splice(0)) answer(false);
  }

  async #receive(packet: Packet): Promise<Packet> {
    const spill = unpack(packet, this.#codec())[0] as Spill | Thrown;
    if (spill instanceof Thrown) throw spill.error;
    const spilled = this.#byItem.get(spill.item) ?? { received: 0, values: [], answers: [] };
    const fresh = spill.values.slice(spilled.received - spill.from);
    this.#byItem.set(spill.item, spilled);
    spilled.received += fresh.length;
    spilled.values = spilled.values.concat(fresh);
    const isFull = spilled.values.length >= MOST_WAITING;
    const isWanted = !isFull || new Promise<boolean>((answer) => spilled.answers.push(answer));
    this.wake();
    return packOne(await isWanted, this.#codec(), "the answer");
  }
}
