import { workerData } from "node:worker_threads";
import { taskNamed } from "../tasks.ts";
import { ANSWERED, STATE } from "./slot_memory.ts";

/** After about a millisecond it sleeps, or it would take a core from the other contestants during their turns. */
const MOST_LOOKS = 200_000;

const task = taskNamed(workerData.task);
const [state, value] = [new Int32Array(workerData.memory, 0, 1), new Float64Array(workerData.memory, 8, 1)];

for (;;) {
  for (let looks = 0; Atomics.load(state, STATE) === ANSWERED; looks++) {
    if (looks > MOST_LOOKS) Atomics.wait(state, STATE, ANSWERED);
  }
  value[0] = task(value[0]) as number;
  Atomics.store(state, STATE, ANSWERED);
}
