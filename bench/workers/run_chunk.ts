import type { Task } from "../tasks.ts";

/** Doubles travel as a bare buffer: Deno's worker_threads are very slow to receive a typed array. */
export type Chunk = unknown[] | ArrayBuffer;

/** A buffer of doubles is overwritten, so that it can be moved back. */
export function runChunk(task: Task, chunk: Chunk): Chunk {
  if (Array.isArray(chunk)) return chunk.map((item) => task(item));
  const values = new Float64Array(chunk);
  for (let i = 0; i < values.length; i++) values[i] = task(values[i]) as number;
  return chunk;
}
