import { readBlockPartly } from "../../../worker/lines/read_block.ts";
import { blocksOf, type LineBlocks } from "./blocks.ts";
import type { LinesRequest, NamedFile } from "./input_file.ts";
import { locateError } from "./positions.ts";

/** Registered, so that the ESM and CommonJS builds recognise each other's `lines`. */
const BRAND = Symbol.for("allcores.1.lines");
/** A loop over the lines of one block does not let timers run, so its blocks are small. */
const LOOP_BLOCK_BYTES = 65_536;

/** What `lines` gives. A loop reads it line by line, and the engine reads it with `blocksOf`. */
export class LineFiles implements LinesRequest, AsyncIterable<string> {
  readonly files: readonly NamedFile[];
  readonly skip: number;
  readonly encoding: string | undefined;

  constructor({ files, skip, encoding }: LinesRequest) {
    this.files = files;
    this.skip = skip;
    this.encoding = encoding;
    Object.defineProperty(this, BRAND, { value: true });
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<string> {
    return new LineIterator(blocksOf(this, { workersCanRead: false, blockBytes: LOOP_BLOCK_BYTES }));
  }
}

export function isLines(value: unknown): value is LineFiles {
  return typeof value === "object" && value !== null && BRAND in value;
}

/** Written by hand, since an async generator takes three promises for each line. */
class LineIterator implements AsyncIterableIterator<string> {
  readonly #blocks: LineBlocks;
  #lines: string[] = [];
  #at = 0;
  #fileIndex = 0;
  #linesBefore = 0;
  /** Thrown after the lines that come before it. */
  #failure: unknown;
  /** The latest call of `next` that had to wait. Later calls queue behind it, so that lines stay in order. */
  #pending: Promise<unknown> | undefined;

  constructor(blocks: LineBlocks) {
    this.#blocks = blocks;
  }

  next(): Promise<IteratorResult<string>> {
    if (this.#pending === undefined && this.#at < this.#lines.length) {
      return Promise.resolve({ done: false, value: this.#lines[this.#at++] });
    }
    const result = this.#pending ? this.#pending.then(() => this.#readOn()) : this.#readOn();
    const settled = (): void => {
      if (this.#pending === pending) this.#pending = undefined;
    };
    const pending = result.then(settled, settled);
    this.#pending = pending;
    return result;
  }

  async return(): Promise<IteratorResult<string>> {
    this.#lines = [];
    this.#failure = undefined;
    await this.#blocks.return();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async #readOn(): Promise<IteratorResult<string>> {
    while (this.#at >= this.#lines.length) {
      const failure = this.#failure;
      if (failure !== undefined) {
        await this.return();
        throw failure;
      }
      const { done, value: block } = await this.#blocks.next();
      if (done) return { done, value: undefined };
      const { lines, error } = readBlockPartly(block);
      this.#linesBefore = block.fileIndex === this.#fileIndex ? this.#linesBefore + this.#lines.length : 0;
      this.#fileIndex = block.fileIndex;
      this.#lines = lines;
      this.#at = 0;
      if (error) this.#failure = locateError(block, this.#linesBefore, error);
    }
    return { done: false, value: this.#lines[this.#at++] };
  }
}
