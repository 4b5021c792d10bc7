import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import type { Input } from "../workloads.ts";

/** Stands for every result and its place, so that no contestant's process has to compute or hold the right answers. */
export function digest(results: Input): string {
  const hash = createHash("sha1");
  if (!Array.isArray(results))
    return hash.update(Buffer.from(results.buffer, results.byteOffset, results.byteLength)).digest("hex");
  // In pieces, to leave no large garbage for the next timed run to collect.
  for (let start = 0; start < results.length; start += 500)
    hash.update(JSON.stringify(results.slice(start, start + 500)));
  return hash.digest("hex");
}
