// One contestant on one workload. It stays alive, idle between its turns.

import type { Contestant } from "../contestants/contestant.ts";
import { startContestant } from "../contestants/roster.ts";
import { type Input, type Workload, workloadNamed } from "../workloads.ts";
import { type Cpu, watchCpu } from "./cpu.ts";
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
  items: number;
  cpu: Cpu | undefined;
}

/** Whole runs warm a contestant for at least this long. */
const WARM_MS = 150;

let assignment: Assignment;
let contestant: Required<Contestant> | undefined;
let workload: Workload;
let input: Input;

/** A run that moves or changes its input gets a copy, made before the clock starts. */
function take(length: number): Input {
  if (workload.shape === "move") return (input as ArrayBuffer[]).slice(0, length).map((buffer) => buffer.slice(0));
  if (workload.shape !== "shared") return length < input.length ? input.slice(0, length) : input;
  const shared = new Float64Array(new SharedArrayBuffer(input.length * 8));
  shared.set(input as Float64Array);
  return shared;
}

/** The first call imports the contestant and starts its workers, on the clock. */
async function time(length: number): Promise<{ ms: number; cpu: Cpu | undefined; results: Input }> {
  const items = take(length);
  const usedCpu = watchCpu();
  const start = performance.now();
  const setup = { task: workload.task, workers: assignment.workers };
  contestant ??= (await startContestant(assignment.contestant, setup)) as Required<Contestant>;
  const results = await perform(contestant, workload.shape, items);
  return { ms: performance.now() - start, cpu: usedCpu(), results };
}

function start(given: Assignment): void {
  assignment = given;
  workload = workloadNamed(assignment.workload);
  input = workload.input(assignment.roundsPerMs);
}

async function warm(perItem: boolean): Promise<void> {
  // A whole run can take a per-item library seconds, and 5,000 tasks are enough to compile its hot path.
  if (perItem && input.length > 5000) return void (await time(5000));
  if (!contestant) await time(input.length);
  const until = performance.now() + WARM_MS;
  while (performance.now() < until) await time(input.length);
}

async function run(): Promise<Lap> {
  const { ms, cpu, results } = await time(input.length);
  return { ms, cpu, items: input.length, digest: digest(results) };
}

await serve({ start, warm, run });
