// Streams items through a pool whose workers keep being killed.

import { openSync, readdirSync, writeFileSync } from "node:fs";
import process from "node:process";
import { Pool } from "allcores";
import { median } from "../statistics.ts";
import { liveHeap } from "./live_heap.ts";
import { serve } from "./serve.ts";

export type Leak = "item" | "buffer" | "descriptor";

export interface SoakPlan {
  backend: "thread" | "process";
  items: number;
  kills: number;
  /** An empty folder, where each kill leaves a file. */
  markers: string;
  /** A leak to add on purpose, which shows that the measures can fail. */
  plant: Leak | undefined;
}

export interface SoakFigures {
  seconds: number;
  received: number;
  wrong: number;
  /** How many things were leaked on purpose. Reading this keeps them alive to the end. */
  leaked: number;
  kills: number;
  earlyMb: number;
  lateMb: number;
  /** After a fifth of the items, and after all. */
  heapsMb: number[];
  /** At the same two points. Empty where there is no /proc. */
  descriptors: number[];
}

const MEMORY_SAMPLES = 100;

function task(index: number, plan: SoakPlan, gap: number): number {
  if (index % gap === gap >> 1 && index < gap * plan.kills) {
    try {
      writeFileSync(`${plan.markers}/${index}`, "", { flag: "wx" });
    } catch (error) {
      // This item has had its kill: a second one would rightly fail it.
      if ((error as { code?: string }).code === "EEXIST") return index * 2 + 1;
      throw error;
    }
    const self = globalThis.process;
    if (plan.backend === "process") self.kill(self.pid, "SIGKILL");
    else self.exit(1);
  }
  return index * 2 + 1;
}

async function soak(plan: SoakPlan): Promise<SoakFigures> {
  function* source(): Generator<number> {
    for (let index = 0; index < plan.items; index++) yield index;
  }
  const gap = Math.floor(plan.items / plan.kills);
  const sampleEvery = Math.floor(plan.items / MEMORY_SAMPLES);
  const pool = new Pool({ backend: plan.backend });
  const memory: number[] = [];
  const heapsMb: number[] = [];
  const descriptors: number[] = [];
  const leaked: unknown[] = [];
  const start = performance.now();
  let received = 0;
  let wrong = 0;
  // One killer is in flight at a time. Two could share a crash, and the second would then kill during its only rerun.
  const mapping = pool.map(task, source(), { args: [plan, gap], scope: () => [writeFileSync], maxPending: gap >> 1 });
  for await (const result of mapping) {
    if (result !== received * 2 + 1) wrong++;
    if (++received % sampleEvery === 0) memory.push(process.memoryUsage().rss / 2 ** 20);
    if (plan.plant === "item") leaked.push(result);
    else if (plan.plant === "buffer" && received % gap === 0) leaked.push(new Uint8Array(250_000).fill(1));
    else if (plan.plant === "descriptor" && received % gap === 0) leaked.push(openSync(process.execPath, "r"));
    if (received !== Math.floor(plan.items / 5) && received !== plan.items) continue;
    heapsMb.push(liveHeap());
    if (process.platform === "linux") descriptors.push(readdirSync("/proc/self/fd").length);
  }
  await pool.close();
  return {
    seconds: (performance.now() - start) / 1000,
    received,
    wrong,
    heapsMb,
    descriptors,
    leaked: leaked.length,
    kills: readdirSync(plan.markers).length,
    // The first fifth is left out: heaps are still growing to their working size.
    earlyMb: median(memory.slice(MEMORY_SAMPLES / 5, (MEMORY_SAMPLES * 2) / 5)),
    lateMb: median(memory.slice(-MEMORY_SAMPLES / 5)),
  };
}

await serve({ soak });
