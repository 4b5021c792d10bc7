import { Unsendable } from "./clone_error.ts";
import { TOO_LARGE } from "./limits.ts";
import { Flag, type Packet, TAG_BASE, TAG_SPAN, Tag } from "./packet.ts";
import type { Shape } from "./shapes.ts";
import { acquireWords, copyWords, releaseWords, SMALLEST_BUFFER } from "./word_pool.ts";

/** A longer string travels by itself: joining it to others would copy it once more. */
const LONGEST_JOINED_STRING = 8192;
/** V8 holds no string over about 536 million characters. Past this, short strings travel by themselves too. */
const LONGEST_TEXT = 500_000_000;
/** Every slice of a batch carries the whole table of shapes, so it stays small. */
const MOST_SHAPES = 48;
const NO_WORDS = new Float64Array(0);

let packetsBegun = 0;

export function tagWord(tag: number, payload: number): number {
  return TAG_BASE - (payload * TAG_SPAN + tag);
}

/** A packet being written: the low-level half of the writer, which knows words and text but no kinds of value. */
export class PacketBuilder {
  words: Float64Array = NO_WORDS;
  size = 0;
  count = 0;
  text = "";
  extras: unknown[] = [];
  extraBytes = 0;
  flags = 0;
  /** The most that `bytes` may come to with the item being written. */
  byteLimit: number = Number.POSITIVE_INFINITY;
  #shapes: string[][] = [];
  #packet = ++packetsBegun;

  get bytes(): number {
    return this.size * 8 + this.text.length + this.extraBytes;
  }

  /** Throws, before anything is copied, if these many more bytes would take the item past its limit. */
  checkRoom(bytes: number): void {
    if (this.bytes + bytes > this.byteLimit) throw new Unsendable(undefined, TOO_LARGE);
  }

  reserve(more: number): void {
    if (this.size + more <= this.words.length) return;
    this.checkRoom(more * 8);
    const larger = acquireWords(Math.max(this.size + more, this.size * 2));
    if (this.size > 0) larger.set(this.words.subarray(0, this.size));
    releaseWords(this.words);
    this.words = larger;
  }

  word(word: number): void {
    if (this.size === this.words.length) this.reserve(1);
    this.words[this.size++] = word;
  }

  tag(tag: number, payload: number): void {
    this.flags |= Flag.tagged;
    this.word(tagWord(tag, payload));
  }

  number(value: number): void {
    if (value <= TAG_BASE) this.tag(Tag.number, 0);
    this.word(value);
  }

  string(value: string): void {
    if (value.length > LONGEST_JOINED_STRING || this.text.length > LONGEST_TEXT) {
      this.tag(Tag.longString, 0);
      this.extra(value, value.length);
    } else {
      this.tag(Tag.string, value.length);
      this.text += value;
    }
  }

  extra(value: unknown, bytes: number): void {
    this.checkRoom(bytes);
    this.extras.push(value);
    this.extraBytes += bytes;
  }

  /** The place of a shape in this packet's table, or -1 when the table is full. */
  placeOf(shape: Shape): number {
    if (shape.packet !== this.#packet) {
      if (this.#shapes.length >= MOST_SHAPES) return -1;
      shape.packet = this.#packet;
      shape.position = this.#shapes.push(shape.keys) - 1;
    }
    return shape.position;
  }

  /** Hands over what was written and starts again, empty. */
  finish(): Packet {
    const isLarge = this.size >= SMALLEST_BUFFER;
    const packet: Packet = {
      count: this.count,
      words: isLarge ? this.words.subarray(0, this.size) : copyWords(this.words, 0, this.size),
      text: this.text,
      shapes: this.#shapes,
      extras: this.extras,
      flags: this.flags | Flag.movable,
    };
    if (!isLarge) releaseWords(this.words);
    this.words = NO_WORDS;
    this.size = this.count = this.extraBytes = this.flags = 0;
    this.text = "";
    this.extras = [];
    this.#shapes = [];
    this.#packet = ++packetsBegun;
    return packet;
  }
}
