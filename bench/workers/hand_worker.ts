import { parentPort, workerData } from "node:worker_threads";
import { taskNamed } from "../tasks.ts";
import { type Chunk, runChunk } from "./run_chunk.ts";

const task = taskNamed(workerData);

parentPort?.on("message", (message: Chunk | number) => {
  if (typeof message === "number") parentPort?.postMessage(task(message));
  else if (Array.isArray(message)) parentPort?.postMessage(runChunk(task, message));
  else parentPort?.postMessage(runChunk(task, message), [message]);
});
