// Calibrates the work and computes the right answers, on the runtime under test: Math.sin differs between engines.

import process from "node:process";
import { taskNamed, tasks } from "../tasks.ts";
import { workloadNamed } from "../workloads.ts";
import { digest } from "./digest.ts";
import { serve } from "./serve.ts";

const ROUNDS = 1_000_000;

/** The best of many tries, since other programs can only slow one down. */
function calibrate(): number {
  let best = Number.POSITIVE_INFINITY;
  for (let attempt = 0; attempt < 60; attempt++) {
    const start = performance.now();
    const state = tasks.churn(ROUNDS + attempt / 65_536);
    // Using the result keeps the compiler from dropping the loop.
    if (state !== 0) best = Math.min(best, performance.now() - start);
  }
  return Math.round(ROUNDS / best);
}

function expected({ workload, roundsPerMs }: { workload: string; roundsPerMs: number }): string {
  const { input, task } = workloadNamed(workload);
  const items = input(roundsPerMs);
  const run = taskNamed(task);
  return digest(Array.isArray(items) ? items.map((item) => run(item)) : items.map((item) => run(item) as number));
}

await serve({
  calibrate,
  expected,
  version: () => process.versions.bun ?? process.versions.deno ?? process.versions.node,
});
