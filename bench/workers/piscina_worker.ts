import { workerData } from "node:worker_threads";
import { type Task, taskNamed } from "../tasks.ts";
import { type Chunk, runChunk } from "./run_chunk.ts";

export const item: Task = taskNamed(workerData);

export async function chunk(items: Chunk): Promise<unknown> {
  const results = runChunk(item, items);
  // Imported only here, because loading the library in each worker would slow piscina's cold start.
  return Array.isArray(results) ? results : (await import("piscina")).move(results as never);
}
