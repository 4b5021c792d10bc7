import { Flag, type Packet } from "./packet.ts";
import { copyWords } from "./word_pool.ts";
import { Writer } from "./writer.ts";

/** Encoded items that the caller keeps, so that any run of them can be sent, and sent again. */
export class Batch {
  readonly count: number;
  readonly bytes: number;
  readonly #packet: Packet;
  /** For each item and for the end: where its words, text and extras begin. */
  readonly #starts: number[];
  readonly #moved: Set<number> | undefined;

  constructor(packet: Packet, bytes: number, starts: number[], moved?: Set<number>) {
    this.count = packet.count;
    this.bytes = bytes;
    this.#packet = packet;
    this.#starts = starts;
    this.#moved = moved;
  }

  static ofOne(packet: Packet): Batch {
    return new Batch(packet, 0, [0, 0, 0, packet.words.length, packet.text.length, packet.extras.length]);
  }

  /** Whether any item holds a buffer that was taken from the user. */
  get hasMoves(): boolean {
    return this.#moved !== undefined;
  }

  holdsMove(item: number): boolean {
    return this.#moved?.has(item) ?? false;
  }

  /** A packet of `count` items. With `movable`, sending it empties their buffers here. */
  slice(from: number, count: number, movable = false): Packet {
    const { words, text, shapes, extras, flags } = this.#packet;
    const starts = this.#starts;
    const first = from * 3;
    const end = (from + count) * 3;
    return {
      count,
      words: copyWords(words, starts[first], starts[end]),
      text: text.substring(starts[first + 1], starts[end + 1]),
      shapes,
      extras: extras.slice(starts[first + 2], starts[end + 2]),
      flags: movable ? flags : flags & ~Flag.movable,
    };
  }
}

/** A writer that notes where each item begins. */
export class BatchWriter extends Writer {
  #starts: number[] = [0, 0, 0];
  #moved: Set<number> | undefined;

  add(value: unknown, index: number, move = false): void {
    const movedBefore = this.movedItems;
    this.item(value, index, move);
    this.#starts.push(this.size, this.text.length, this.extras.length);
    if (this.movedItems === movedBefore) return;
    this.#moved ??= new Set();
    this.#moved.add(this.count - 1);
  }

  seal(): Batch {
    const { bytes } = this;
    const batch = new Batch(this.finish(), bytes, this.#starts, this.#moved);
    this.#starts = [0, 0, 0];
    this.#moved = undefined;
    return batch;
  }
}
