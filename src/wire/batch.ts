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
  /** A long table is typed: on the heap it would outlive collections, which makes the engine grow its young space. */
  #starts: number[] | Uint32Array | undefined;
  #moved: Set<number> | undefined;

  add(value: unknown, index: number, move = false): void {
    const movedBefore = this.movedItems;
    this.item(value, index, move);
    if (this.flags & Flag.tagged) this.#noteEnd();
    if (this.movedItems === movedBefore) return;
    this.#moved ??= new Set();
    this.#moved.add(this.count - 1);
  }

  seal(): Batch {
    const { bytes } = this;
    const batch = new Batch(this.finish(), bytes, this.#starts, this.#moved);
    this.#starts = this.#moved = undefined;
    return batch;
  }

  #noteEnd(): void {
    const at = this.count * 3;
    let starts = this.#starts;
    if (!starts) {
      starts = [];
      for (let number = 0; number < this.count; number++) starts.push(number, 0, 0);
    }
    if (at >= starts.length && at > MOST_PLAIN_STARTS) {
      const larger = new Uint32Array(at * 4);
      larger.set(starts);
      starts = larger;
    }
    starts[at] = this.size;
    starts[at + 1] = this.text.length;
    starts[at + 2] = this.extras.length;
    this.#starts = starts;
  }
}
