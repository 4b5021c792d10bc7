import { builtIn } from "./built_in.ts";

/** Returns once all is written, even to a full non-blocking pipe. False if the reader is gone. */
export function writeFully(fd: number, bytes: Uint8Array): boolean {
  const { writeSync } = builtIn("node:fs");
  for (let at = 0; at < bytes.length; ) {
    try {
      at += writeSync(fd, bytes, at, bytes.length - at);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return false;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 0.1);
    }
  }
  return true;
}
