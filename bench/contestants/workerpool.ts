import { fileURLToPath } from "node:url";
import workerpool from "workerpool";
import { type Contestant, type Setup, workerUrl } from "./contestant.ts";
import { perItem } from "./per_item.ts";

export function start(setup: Setup): Contestant {
  const pool = workerpool.pool(fileURLToPath(workerUrl("workerpool")), {
    minWorkers: setup.workers,
    maxWorkers: setup.workers,
    workerType: "thread",
    // On Bun a script otherwise waits out the default second before it ends.
    workerTerminateTimeout: 1,
  });
  return {
    ...perItem(
      (item, transfer) => pool.exec(setup.task, [item], transfer && { transfer }) as unknown as Promise<unknown>,
    ),
    close: () => pool.terminate(),
  };
}
