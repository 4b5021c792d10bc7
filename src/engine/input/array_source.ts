import { type Batch, BatchWriter } from "../../codec/batch.ts";
import type { CodecContext } from "../../codec/context.ts";
import { moves } from "../../codec/moves.ts";
import { type Packet, TAG_BASE } from "../../codec/packet.ts";
import { type Feed, nameItem, type Source } from "./source.ts";

/** Items that are all there from the start. They are encoded when they are sent, and again if they must be sent again. */
export class ArraySource implements Source {
  readonly length: number;
  readonly pullsBatches = false;
  readonly at: (index: number) => unknown;
  /** The items themselves, where they may be plain numbers. */
  readonly #items: ArrayLike<unknown> | undefined;
  #writer!: BatchWriter;

  constructor(length: number, at: (index: number) => unknown, items?: ArrayLike<unknown>) {
    this.length = length;
    this.at = at;
    this.#items = items;
  }

  get spare(): unknown[] | undefined {
    const items = this.#items;
    return Array.isArray(items) && Object.getPrototypeOf(items) === Array.prototype ? items : undefined;
  }

  open(feed: Feed, codec: CodecContext): void {
    this.#writer = new BatchWriter(codec, nameItem);
    if (this.length > 0) feed.supply(this.length);
    feed.end();
  }

  pull(): void {}

  async close(): Promise<void> {}

  encode(start: number, count: number, mostBytes: number): Packet | Batch {
    const writer = this.#writer;
    const items = this.#items;
    if (items && typeof items[start] === "number") {
      writer.reserve(count);
      const copy = items instanceof Float64Array ? copyDoubles : copyNumbers;
      writer.size = writer.count = copy(items as Float64Array, start, count, writer.words);
    }
    // Only `add` notes where each item begins, which a batch needs. It must then write every item.
    const mayMove = moves.any && writer.count < count;
    if (mayMove) writer.size = writer.count = 0;
    for (let i = writer.count; i < count && (i === 0 || writer.bytes < mostBytes); i++) {
      const item = items ? items[start + i] : this.at(start + i);
      if (mayMove) writer.add(item, start + i);
      else writer.item(item, start + i);
      if (writer.movedItems > 0) return writer.seal();
    }
    return writer.finish();
  }
}

/** Copies the leading items that stand for themselves as words, and gives how many. */
function copyNumbers(items: ArrayLike<unknown>, start: number, count: number, words: Float64Array): number {
  for (let i = 0; i < count; i++) {
    const item = items[start + i];
    if (typeof item !== "number" || item <= TAG_BASE) return i;
    words[i] = item;
  }
  return count;
}

function copyDoubles(items: Float64Array, start: number, count: number, words: Float64Array): number {
  // The user may have detached or shrunk it since the call.
  if (start + count > items.length) return 0;
  words.set(items.subarray(start, start + count));
  for (let i = 0; i < count; i++) if (words[i] <= TAG_BASE) return i;
  return count;
}
