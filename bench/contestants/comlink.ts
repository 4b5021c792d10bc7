import { Worker } from "node:worker_threads";
import { transfer, wrap } from "comlink";
import type { Task } from "../tasks.ts";
import { endpointOf } from "../workers/comlink_endpoint.ts";
import { type Contestant, type Setup, workerUrl } from "./contestant.ts";
import { perItem } from "./per_item.ts";

/** comlink has no pool, so calls go to its workers in turn. */
export function start(setup: Setup): Contestant {
  const workers = Array.from(
    { length: setup.workers },
    () => new Worker(workerUrl("comlink"), { workerData: setup.task }),
  );
  const remotes = workers.map((worker) => wrap<Task>(endpointOf(worker)));
  let calls = 0;
  return {
    ...perItem((item, moved) => remotes[calls++ % remotes.length](moved ? transfer(item, moved) : item)),
    close: () => Promise.all(workers.map((worker) => worker.terminate())),
  };
}
