import { type TaskQueue, Tinypool } from "tinypool";
import { type Contestant, type Setup, workerUrl } from "./contestant.ts";
import { perItem } from "./per_item.ts";

export async function start(setup: Setup): Promise<Contestant> {
  // Its README sends readers to piscina's techniques, and the first of those is this queue.
  const taskQueue = setup.cold ? undefined : (new (await import("piscina")).FixedQueue() as unknown as TaskQueue);
  const pool = new Tinypool({
    filename: workerUrl("tinypool").href,
    name: setup.task,
    minThreads: setup.workers,
    maxThreads: setup.workers,
    taskQueue,
    // With Atomics it usually hangs on Deno.
    useAtomics: !("Deno" in globalThis),
  });
  return {
    ...perItem((item, transfer) => (transfer ? pool.run(item, { transferList: transfer as never }) : pool.run(item))),
    close: () => pool.destroy(),
  };
}
