import { configure, pmap, pmapChunks, postpone, transfer } from "allcores";
import { taskNamed, waveSlice } from "../tasks.ts";
import type { Contestant, Setup } from "./contestant.ts";

/** The default pool with no options. The harness gives it the common worker count through ALLCORES_WORKERS. */
export function start(setup: Setup): Contestant {
  const task = taskNamed(setup.task);
  return {
    map: (items) => pmap(task, items),
    move: (items) =>
      pmap(
        task,
        items.map((item) => transfer(item)),
      ),
    async stream(source, sink) {
      for await (const result of pmap(task, source)) sink(result);
    },
    typed: (values) => pmap(task as (x: number) => number, values, { into: Float64Array }),
    slices: (values) => pmapChunks(waveSlice, values),
    shared: (values) =>
      pmapChunks((slice: Float64Array) => {
        for (let i = 0; i < slice.length; i++) slice[i] = Math.sqrt(slice[i]) * Math.sin(slice[i]);
        return [];
      }, values),
    call: (item) => postpone(task, item),
  };
}

export function startProcesses(setup: Setup): Contestant {
  configure({ backend: "process", workers: setup.workers });
  return start(setup);
}

export async function startMonitored(setup: Setup): Promise<Contestant> {
  const { startDashboard } = await import("allcores/dashboard");
  await startDashboard({ ports: [18_080, 18_099] });
  configure({ insights: true, workers: setup.workers });
  const task = taskNamed(setup.task);
  return { map: (items) => pmap(task, items, { progress: true }) };
}
