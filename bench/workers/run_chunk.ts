import type { Task } from "../tasks.ts";
import type { Input } from "../workloads.ts";

/** A typed chunk is overwritten, so that its buffer can be moved back. */
export function runChunk(task: Task, chunk: Input): Input {
  if (Array.isArray(chunk)) return chunk.map((item) => task(item));
  for (let i = 0; i < chunk.length; i++) chunk[i] = task(chunk[i]) as number;
  return chunk;
}
