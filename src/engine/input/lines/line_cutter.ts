import { CR, LF, LineEnds } from "../../../worker/lines/line_ends.ts";
import { MAX_LINE_BYTES, TOO_LONG } from "../../../worker/lines/problems.ts";
import type { ByteSource } from "./byte_sources.ts";
import { joinBytes } from "./formats.ts";

const NO_BYTES = new Uint8Array(0);

/** Cuts a stream of bytes at line ends, without decoding it. */
export class LineCutter {
  readonly #source: ByteSource;
  readonly #ends: LineEnds;
  /** Bytes that have been read and not yet cut. It holds whole UTF-16 units, except at the end of the file. */
  #chunk: Uint8Array = NO_BYTES;
  /** What has been read and does not belong to `#chunk` yet: the head of the file, or half a UTF-16 unit. */
  #leftOver: Uint8Array;
  #position: number;
  #followsReturn = false;
  #isAtEnd = false;
  /** Kept until the whole lines before it have been given. */
  #failure: Error | undefined;

  /** `head` has been read from `source` already, and its first `markBytes` are not text. */
  constructor(source: ByteSource, head: Uint8Array, markBytes: number, encoding: string) {
    this.#source = source;
    this.#ends = new LineEnds(encoding);
    this.#leftOver = head.subarray(markBytes);
    this.#position = markBytes;
  }

  /** How many bytes come before the next one to be cut. */
  get position(): number {
    return this.#position;
  }

  /** Moves to the first byte of the next line. False when there is none. */
  async hasLine(): Promise<boolean> {
    while (!this.#failure && (this.#chunk.length > 0 || (await this.#refill()))) {
      const isRestOfLineEnd = this.#followsReturn && this.#ends.codeAt(this.#chunk, 0) === LF;
      this.#followsReturn = false;
      if (!isRestOfLineEnd) return true;
      this.#take(this.#ends.width);
    }
    if (this.#failure) throw this.#failure;
    return false;
  }

  /** Drops up to `count` lines, and gives how many there were. */
  async skip(count: number): Promise<number> {
    let skipped = 0;
    while (skipped < count && (await this.hasLine())) {
      const chunk = this.#chunk;
      let start = 0;
      for (let end = this.#ends.next(chunk, 0); end >= 0 && skipped < count; end = this.#ends.next(chunk, start)) {
        start = this.#ends.after(chunk, end);
        skipped++;
      }
      if (start > 0) this.#takeLines(start);
      else if ((await this.cut(this.#position + this.#ends.width, false)).length > 0) skipped++;
    }
    return skipped;
  }

  /**
   * The lines that begin before the byte `boundary`, as a worker would choose them from a range. With `isLive` it gives
   * fewer when it would have to wait for more. `hasLine` must have been true.
   */
  async cut(boundary: number, isLive: boolean): Promise<Uint8Array> {
    const ends = this.#ends;
    const wholeLines: Uint8Array[] = [];
    let unfinished: Uint8Array[] = [];
    let unfinishedBytes = 0;
    do {
      const chunk = this.#chunk;
      if (unfinishedBytes + chunk.length > MAX_LINE_BYTES) {
        const end = ends.next(chunk, 0);
        if (unfinishedBytes + (end < 0 ? chunk.length : end) > MAX_LINE_BYTES) this.#failure = new Error(TOO_LONG);
      }
      if (this.#failure) break;
      const finalEnd = ends.next(chunk, Math.max(0, boundary - ends.width - this.#position));
      const end = finalEnd >= 0 ? finalEnd : ends.last(chunk, 0, Math.min(chunk.length, boundary - this.#position));
      if (end >= 0) {
        for (const piece of unfinished) wholeLines.push(piece);
        wholeLines.push(this.#takeLines(end + ends.width));
        if (finalEnd >= 0 || isLive) return joinBytes(wholeLines);
        this.#followsReturn = false;
        unfinished = [];
        unfinishedBytes = 0;
      }
      unfinishedBytes += this.#chunk.length;
      unfinished.push(this.#take(this.#chunk.length));
    } while (await this.#refill());
    return joinBytes(this.#failure ? wholeLines : wholeLines.concat(unfinished));
  }

  #takeLines(length: number): Uint8Array {
    this.#followsReturn = this.#ends.codeAt(this.#chunk, length - this.#ends.width) === CR;
    return this.#take(length);
  }

  #take(length: number): Uint8Array {
    const taken = this.#chunk.subarray(0, length);
    this.#chunk = this.#chunk.subarray(length);
    this.#position += length;
    return taken;
  }

  /** False at the end of the bytes, and after a failure. */
  async #refill(): Promise<boolean> {
    let bytes = this.#leftOver;
    try {
      while (bytes.length < this.#ends.width && !this.#isAtEnd) {
        const more = await this.#source.read();
        if (more) bytes = bytes.length === 0 ? more : joinBytes([bytes, more]);
        else this.#isAtEnd = true;
      }
    } catch (error) {
      this.#failure = error as Error;
      return false;
    }
    const length = this.#isAtEnd ? bytes.length : bytes.length - (bytes.length % this.#ends.width);
    this.#chunk = bytes.subarray(0, length);
    this.#leftOver = bytes.subarray(length);
    return length > 0;
  }
}
