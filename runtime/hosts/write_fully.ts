import { builtIn } from "./built_in.ts";

/** Returns once all is written, even to a full non-blocking pipe. Gives the error if that fails, as when the reader is gone. */
export function writeFully(fd: number, bytes: Uint8Array): Error | undefined {
  const { writeSync } = builtIn("node:fs");
  for (let at = 0; at < bytes.length; ) {
    try {
      at += writeSync(fd, bytes, at, bytes.length - at);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return error as Error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 0.1);
    }
  }
  return undefined;
}
