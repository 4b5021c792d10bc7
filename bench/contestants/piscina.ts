import { FixedQueue, Piscina } from "piscina";
import type { Chunk } from "../workers/run_chunk.ts";
import { chunked } from "./chunked.ts";
import { type Contestant, type Setup, workerUrl } from "./contestant.ts";
import { perItem } from "./per_item.ts";

type Run = (value: unknown, transfer?: ArrayBuffer[]) => Promise<unknown>;

function open(setup: Setup, name: string): Run {
  const pool = new Piscina({
    filename: workerUrl("piscina").href,
    name,
    minThreads: setup.workers,
    maxThreads: setup.workers,
    taskQueue: new FixedQueue(),
    recordTiming: false,
    workerData: setup.task,
  });
  // piscina's type for a transfer list resolves to the DOM's options object, though it takes an array.
  return (value, transfer) => (transfer ? pool.run(value, { transferList: transfer as never }) : pool.run(value));
}

export function start(setup: Setup): Contestant {
  return perItem(open(setup, "item"));
}

export function startChunked(setup: Setup): Contestant {
  const run = open(setup, "chunk");
  return chunked(setup.workers, (chunk, _lane, transfer) => run(chunk, transfer) as Promise<Chunk>);
}
