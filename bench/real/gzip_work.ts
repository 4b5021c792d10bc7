import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";

export function task(path: string): Uint8Array {
  return gzipSync(readFileSync(path));
}
