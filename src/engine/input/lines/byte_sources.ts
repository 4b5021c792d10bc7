/** The ways in which the caller reads the bytes of a file. */
import { builtIn } from "../../../../runtime/hosts/built_in.ts";
import { REPLACED, SHRANK } from "../../../worker/lines/problems.ts";
import { explainFileError, fileError, type InputFile, STANDARD_INPUT } from "./input_file.ts";

export interface ByteSource {
  /** The next bytes, never empty, or undefined at the end. The message of a failure completes "Cannot read … as". */
  read(): Promise<Uint8Array | undefined>;
  /** It may be called twice, and while a read is waiting, which then ends. */
  close(): Promise<void>;
}

/** The first read only has to show the format, when workers will read the rest. */
export const FIRST_READ_BYTES = 16_384;
const READ_BYTES = 262_144;
/** What a pipe holds on Linux. */
const PIPE_READ_BYTES = 65_536;
/** An empty pipe is tried again at once this many times, and then after longer and longer waits. */
const QUICK_TRIES = 16;
const LONGEST_WAIT_MS = 20;

export async function openBytes(file: InputFile): Promise<ByteSource> {
  if (file.name === STANDARD_INPUT) return streamSource(process.stdin);
  const fs = builtIn("node:fs");
  const descriptor = await (file.size === undefined ? openPipe(file.path) : open(file.path, "r")).catch((error) =>
    Promise.reject(explainFileError(file, error)),
  );
  if (file.size !== undefined && fs.fstatSync(descriptor).ino !== file.inode) {
    fs.closeSync(descriptor);
    throw fileError(file, REPLACED);
  }
  return new DescriptorSource(descriptor, file.size);
}

function open(path: string, flags: string | number): Promise<number> {
  return builtIn("node:util").promisify(builtIn("node:fs").open)(path, flags);
}

/**
 * A blocking read of an idle pipe cannot be cancelled, and would keep the program alive. So the pipe is opened twice:
 * in the usual way, which waits for a writer, and then for reads that do not block.
 */
async function openPipe(path: string): Promise<number> {
  const { closeSync, constants } = builtIn("node:fs");
  const blocking = await open(path, "r");
  if (process.platform === "win32") return blocking;
  const polled = await open(path, constants.O_RDONLY | constants.O_NONBLOCK).catch(() => undefined);
  if (polled !== undefined) closeSync(blocking);
  return polled ?? blocking;
}

class DescriptorSource implements ByteSource {
  readonly #descriptor: number;
  readonly #size: number | undefined;
  #position = 0;
  #reading: Promise<unknown> | undefined;
  #closing: Promise<void> | undefined;

  constructor(descriptor: number, size: number | undefined) {
    this.#descriptor = descriptor;
    this.#size = size;
  }

  read(): Promise<Uint8Array | undefined> {
    const reading = this.#size === undefined ? this.#readPipe() : this.#readFile(this.#size);
    this.#reading = reading;
    return reading;
  }

  close(): Promise<void> {
    const close = (): void => builtIn("node:fs").closeSync(this.#descriptor);
    this.#closing ??= Promise.resolve(this.#reading).then(close, close);
    return this.#closing;
  }

  async #readFile(size: number): Promise<Uint8Array | undefined> {
    const most = this.#position === 0 ? FIRST_READ_BYTES : READ_BYTES;
    // What is appended during the work is left out. Files in /proc give their size as 0, and are read to their end.
    const wanted = size === 0 ? most : Math.min(most, size - this.#position);
    if (wanted === 0 || this.#closing) return undefined;
    const bytes = await this.#fill(new Uint8Array(wanted));
    // Files in /sys are shorter than their size, so a short read alone does not show that a file has shrunk.
    if (!bytes && builtIn("node:fs").fstatSync(this.#descriptor).size < size) throw new Error(SHRANK);
    return bytes;
  }

  async #readPipe(): Promise<Uint8Array | undefined> {
    const timers = builtIn("node:timers/promises");
    const buffer = new Uint8Array(PIPE_READ_BYTES);
    for (let tries = 0; !this.#closing; tries++) {
      try {
        return (await this.#fill(buffer))?.slice();
      } catch (error) {
        if ((error as { code?: string }).code !== "EAGAIN") throw error;
      }
      if (tries >= QUICK_TRIES) await timers.setTimeout(Math.min(LONGEST_WAIT_MS, tries - QUICK_TRIES + 1));
    }
    return undefined;
  }

  #fill(buffer: Uint8Array): Promise<Uint8Array | undefined> {
    return new Promise((resolve, reject) => {
      builtIn("node:fs").read(this.#descriptor, buffer, 0, buffer.length, null, (error, count) => {
        if (error) return reject(Object.assign(new Error(`reading it failed: ${error.message}`), { code: error.code }));
        this.#position += count;
        resolve(count > 0 ? buffer.subarray(0, count) : undefined);
      });
    });
  }
}

function streamSource(stream: AsyncIterable<Uint8Array> & { destroy(): void }): ByteSource {
  const chunks = stream[Symbol.asyncIterator]();
  return {
    async read() {
      const { value } = await chunks.next();
      if (typeof value === "string") throw new Error("setEncoding was called on it. Use the encoding option instead");
      return value;
    },
    close: async () => void stream.destroy(),
  };
}

export interface GunzipSource extends ByteSource {
  /** Compressed bytes for each byte of text, so far. */
  ratio(): number;
}

/** `head` is what has been read from `source` already. Closing the result leaves `source` open. */
export function gunzip(head: Uint8Array, source: ByteSource): GunzipSource {
  const stream = builtIn("node:zlib").createGunzip({ chunkSize: READ_BYTES });
  const output = streamSource(stream);
  let produced = 0;
  let inputError: unknown;
  const feed = async (): Promise<void> => {
    for (let bytes: Uint8Array | undefined = head; bytes && !stream.destroyed; bytes = await source.read()) {
      await new Promise((resolve) => stream.write(bytes, resolve));
    }
    if (!stream.destroyed) stream.end();
  };
  // The error reaches `read`. Without a listener it would be thrown into the program between two reads.
  stream.on("error", () => {});
  feed().catch((error) => {
    inputError = error;
    stream.destroy(error);
  });
  return {
    async read() {
      const bytes = await output.read().catch((error) => {
        throw inputError ?? new Error(`its gzip data is cut off or damaged (${error.message}). Get a whole copy`);
      });
      produced += bytes?.length ?? 0;
      return bytes;
    },
    close: output.close,
    ratio: () => stream.bytesWritten / Math.max(1, produced),
  };
}
