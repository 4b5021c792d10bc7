/**
 * Splits the files of `lines` into blocks. Which lines a block holds depends on the files alone, and not on timing, on
 * the number of workers, or on who reads it. Only a pipe is different: its lines are passed on as they arrive.
 */
import type { LineBlock } from "../../../codec/line_block.ts";
import { type ByteSource, openBytes } from "./byte_sources.ts";
import { fileBlocks, toBlockBytes } from "./file_blocks.ts";
import { inspectFiles, type LinesRequest } from "./input_file.ts";

/** So many that a short file of heavy work still spreads over all the workers. */
const BLOCKS_WANTED = 256;
const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

export interface BlockOptions {
  /** Whether the workers see this machine's files. */
  workersCanRead: boolean;
  /** In place of a size that suits the files. */
  blockBytes?: number;
}

/** Nothing is opened before the first `next`. */
export function blocksOf(lines: LinesRequest, options: BlockOptions): LineBlocks {
  return new LineBlocks(lines, options);
}

export class LineBlocks implements AsyncIterableIterator<LineBlock> {
  readonly #blocks: AsyncGenerator<LineBlock, void>;
  #totalBytes: number | undefined;
  #source: ByteSource | undefined;
  #isClosed = false;
  /** Ends the calls of `next` that are waiting. */
  readonly #waiting = new Set<(result: typeof DONE) => void>();

  constructor(request: LinesRequest, options: BlockOptions) {
    this.#blocks = this.#generate(request, options);
  }

  /** What the weights add up to. It is known once the first `next` has settled, unless a file is a pipe. */
  get totalBytes(): number | undefined {
    return this.#totalBytes;
  }

  next(): Promise<IteratorResult<LineBlock>> {
    if (this.#isClosed) return Promise.resolve(DONE);
    return new Promise((resolve, reject) => {
      this.#waiting.add(resolve);
      void this.#blocks
        .next()
        .then(resolve, reject)
        .then(() => this.#waiting.delete(resolve));
    });
  }

  /** Closes the file at once. A generator alone would first wait for a pending `next`, which an idle pipe never ends. */
  async return(): Promise<IteratorResult<LineBlock>> {
    this.#isClosed = true;
    for (const resolve of this.#waiting) resolve(DONE);
    this.#blocks.return().catch(() => {});
    await this.#source?.close();
    return DONE;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async *#generate(request: LinesRequest, options: BlockOptions): AsyncGenerator<LineBlock, void> {
    const files = await inspectFiles(request.files);
    const knownBytes = files.reduce((sum, { size }) => sum + (size ?? 0), 0);
    if (files.every(({ size }) => size !== undefined)) this.#totalBytes = knownBytes;
    const blockBytes = toBlockBytes(options.blockBytes ?? knownBytes / BLOCKS_WANTED);
    const plan = { request, blockBytes, workersCanRead: options.workersCanRead };
    for (const [index, file] of files.entries()) {
      if (this.#isClosed) return;
      const source = await openBytes(file);
      this.#source = source;
      try {
        if (this.#isClosed) return;
        for await (const block of fileBlocks(file, index, source, plan)) {
          yield block;
          if ("problem" in block) return;
        }
      } finally {
        await source.close();
      }
    }
  }
}
