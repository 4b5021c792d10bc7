import { Worker } from "node:worker_threads";
import type { Chunk } from "../workers/run_chunk.ts";
import { chunked } from "./chunked.ts";
import { type Contestant, type Setup, workerUrl } from "./contestant.ts";

/** A raw worker. It answers in order, so messages need no ids. */
class Lane {
  readonly worker: Worker;
  #waiting: ((result: unknown) => void)[] = [];
  #answered = 0;

  constructor(setup: Setup) {
    this.worker = new Worker(workerUrl("hand"), { workerData: setup.task });
    this.worker.on("message", (result: unknown) => {
      this.#waiting[this.#answered++](result);
      if (this.#answered === this.#waiting.length) this.#waiting.length = this.#answered = 0;
    });
  }

  send(message: unknown, transfer?: ArrayBuffer[]): Promise<unknown> {
    return new Promise((resolve) => {
      this.#waiting.push(resolve);
      this.worker.postMessage(message, transfer);
    });
  }
}

export function start(setup: Setup): Contestant {
  const lanes = Array.from({ length: setup.workers }, () => new Lane(setup));
  let calls = 0;
  return {
    ...chunked(setup.workers, (chunk, lane, transfer) => lanes[lane].send(chunk, transfer) as Promise<Chunk>),
    call: (item) => lanes[calls++ % lanes.length].send(item),
    close: () => Promise.all(lanes.map((lane) => lane.worker.terminate())),
  };
}
