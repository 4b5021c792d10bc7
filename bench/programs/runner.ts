// One contestant on one workload. It stays alive, idle between its turns.

import type { Contestant } from "../contestants/contestant.ts";
import { startContestant } from "../contestants/roster.ts";
import { type Input, type Workload, workloadNamed } from "../workloads.ts";
import { digest } from "./digest.ts";
import { perform } from "./perform.ts";
import { serve } from "./serve.ts";

export interface Assignment {
  contestant: string;
  workload: string;
  workers: number;
  roundsPerMs: number;
}

export interface Lap {
  ms: number;
  digest: string;
}

/** Whole runs warm a contestant for at least this long. */
const WARM_MS = 150;

let contestant: Required<Contestant>;
let workload: Workload;
let input: Input;

/** Moving empties a buffer, so each run moves copies, made before the clock starts. */
function take(length: number): Input {
  if (workload.shape === "move") return (input as ArrayBuffer[]).slice(0, length).map((buffer) => buffer.slice(0));
  return length < input.length ? input.slice(0, length) : input;
}

async function time(length: number): Promise<{ ms: number; results: Input }> {
  const items = take(length);
  const start = performance.now();
  const results = await perform(contestant, workload.shape, items);
  return { ms: performance.now() - start, results };
}

async function start(assignment: Assignment): Promise<void> {
  workload = workloadNamed(assignment.workload);
  input = workload.input(assignment.roundsPerMs);
  contestant = (await startContestant(assignment.contestant, {
    task: workload.task,
    workers: assignment.workers,
  })) as Required<Contestant>;
  await time(assignment.workers * 2);
}

async function warm(perItem: boolean): Promise<void> {
  // A whole run can take a per-item library seconds, and 5,000 tasks are enough to compile its hot path.
  if (perItem && input.length > 5000) return void (await time(5000));
  const until = performance.now() + WARM_MS;
  while (performance.now() < until) await time(input.length);
}

async function run(): Promise<Lap> {
  const { ms, results } = await time(input.length);
  return { ms, digest: digest(results) };
}

await serve({ start, warm, run });
