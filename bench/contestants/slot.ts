import { Worker } from "node:worker_threads";
import { ASKED, STATE } from "../workers/slot_memory.ts";
import { type Contestant, type Setup, workerUrl } from "./contestant.ts";

/** The floor for latency: one number in shared memory, with both sides spinning. It blocks the calling thread. */
export function start(setup: Setup): Contestant {
  const memory = new SharedArrayBuffer(16);
  const [state, value] = [new Int32Array(memory, 0, 1), new Float64Array(memory, 8, 1)];
  new Worker(workerUrl("slot"), { workerData: { memory, task: setup.task } });
  let hasYielded = false;
  return {
    map: () => Promise.reject(new Error("The slot takes one job at a time")),
    async call(item) {
      value[0] = item as number;
      Atomics.store(state, STATE, ASKED);
      Atomics.notify(state, STATE);
      // A worker may need the event loop in order to start.
      while (!hasYielded && Atomics.load(state, STATE) === ASKED) await new Promise(setImmediate);
      hasYielded = true;
      while (Atomics.load(state, STATE) === ASKED);
      return value[0];
    },
  };
}
