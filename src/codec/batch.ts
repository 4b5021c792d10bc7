import { Flag, type Packet } from "./packet.ts";
import { copyWords, releasePacketWords } from "./word_pool.ts";
import { Writer } from "./writer.ts";

const MOST_PLAIN_STARTS = 192;

/** Encoded items that the caller keeps, so that any run of them can be sent, and sent again. */
export class Batch {
  readonly count: number;
  readonly bytes: number;
  #packet: Packet | undefined;
  #succeeded = 0;
  /** For each item and for the end: where its words, text and extras begin. Plain numbers, a word each, need none. */
  readonly #starts: ArrayLike<number> | undefined;
  readonly #moved: Set<number> | undefined;

  constructor(packet: Packet, bytes: number, starts: ArrayLike<number> | undefined, moved?: Set<number>) {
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

  /** These many more items will never be sent again. After the last, the words go to be reused. */
  noteSuccesses(count: number): void {
    this.#succeeded += count;
    if (this.#succeeded < this.count || !this.#packet) return;
    releasePacketWords(this.#packet.words);
    this.#packet = undefined;
  }

  /** A packet of `count` items. With `movable`, sending it empties their buffers here. */
  slice(from: number, count: number, movable = false): Packet {
    const { words, text, shapes, extras, flags } = this.#packet as Packet;
    const starts = this.#starts;
    if (!starts) return { count, words: copyWords(words, from, from + count), text, shapes, extras: [], flags };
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
  /** Overwritten for each batch. */
  readonly #starts: number[] = [0, 0, 0];
  #moved: Set<number> | undefined;

  add(value: unknown, index: number, move = false): void {
    const movedBefore = this.movedItems;
    this.item(value, index, move);
    const starts = this.#starts;
    const at = this.count * 3;
    starts[at] = this.size;
    starts[at + 1] = this.text.length;
    starts[at + 2] = this.extras.length;
    if (this.movedItems === movedBefore) return;
    this.#moved ??= new Set();
    this.#moved.add(this.count - 1);
  }

  seal(): Batch {
    const { bytes } = this;
    const starts = this.flags & Flag.tagged ? copyStarts(this.#starts, (this.count + 1) * 3) : undefined;
    const batch = new Batch(this.finish(), bytes, starts, this.#moved);
    this.#moved = undefined;
    return batch;
  }
}

/** A long table is typed: on the heap it would outlive collections, which makes the engine grow its young space. */
function copyStarts(starts: number[], length: number): ArrayLike<number> {
  if (length <= MOST_PLAIN_STARTS) return starts.slice(0, length);
  const copy = new Uint32Array(length);
  for (let i = 0; i < length; i++) copy[i] = starts[i];
  return copy;
}
