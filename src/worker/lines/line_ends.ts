/** Finds line ends in bytes that have not been decoded. Indexes are those of a character's first byte. */

export const LF = 10;
export const CR = 13;

export class LineEnds {
  /** The bytes in a line feed or a carriage return. */
  readonly width: number;
  readonly #isBigEndian: boolean;

  constructor(encoding: string) {
    this.width = encoding.startsWith("utf-16") ? 2 : 1;
    this.#isBigEndian = encoding === "utf-16be";
  }

  codeAt(bytes: Uint8Array, at: number): number {
    if (at + this.width > bytes.length) return -1;
    if (this.width === 1) return bytes[at];
    return this.#isBigEndian ? (bytes[at] << 8) | bytes[at + 1] : bytes[at] | (bytes[at + 1] << 8);
  }

  /** The first LF or CR at or after `from`, or -1. */
  next(bytes: Uint8Array, from: number): number {
    for (let at = from; at < bytes.length; at += this.width) if (this.#isAt(bytes, at)) return at;
    return -1;
  }

  /** The last LF or CR at or after `from` and before `to`, or -1. */
  last(bytes: Uint8Array, from: number, to: number): number {
    for (let at = to - (to % this.width) - this.width; at >= from; at -= this.width) {
      if (this.#isAt(bytes, at)) return at;
    }
    return -1;
  }

  /** Where the next line begins, given the LF or CR that ends this one. */
  after(bytes: Uint8Array, end: number): number {
    const next = end + this.width;
    return this.codeAt(bytes, end) === CR && this.codeAt(bytes, next) === LF ? next + this.width : next;
  }

  #isAt(bytes: Uint8Array, at: number): boolean {
    const code = this.width === 1 ? bytes[at] : this.codeAt(bytes, at);
    return code === LF || code === CR;
  }
}
