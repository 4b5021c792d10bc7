import { fileURLToPath } from "node:url";
import { FixedThreadPool } from "poolifier";
import { type Contestant, type Setup, workerUrl } from "./contestant.ts";
import { perItem } from "./per_item.ts";

export async function start(setup: Setup): Promise<Contestant> {
  const pool = new FixedThreadPool<unknown, unknown>(setup.workers, fileURLToPath(workerUrl("poolifier")), {
    workerOptions: { workerData: setup.task },
  });
  // It gives tasks only to workers that are ready, so an early start would leave all of them with the first.
  if (!pool.info.ready) await new Promise((resolve) => pool.emitter?.once("ready", resolve));
  return {
    ...perItem((item, transfer) => pool.execute(item, undefined, undefined, transfer)),
    close: () => pool.destroy(),
  };
}
