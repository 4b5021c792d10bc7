import type { Assignment } from "../fresh/way.ts";
import type { FreshWorkload } from "../fresh/workloads.ts";
import type { FreshLap } from "../programs/fresh.ts";
import { askOnce, Failure, type Launch } from "./child.ts";
import { type Outcome, reshuffle, type Settings } from "./heat.ts";

const RUNS = 3;
const MOST_SECONDS = 120;

/** One run, in a process that does nothing else. */
export function freshLap(launch: Launch, assignment: Assignment): Promise<FreshLap> {
  return askOnce<FreshLap>(launch, "fresh", "run", assignment, MOST_SECONDS);
}

/** The ceiling is one process for each worker, all at once. It takes as long as the slowest. */
async function lapOf(launch: Launch, assignment: Assignment): Promise<FreshLap> {
  if (assignment.way !== "ceiling") return freshLap(launch, assignment);
  const parts = await Promise.all(
    Array.from({ length: assignment.workers }, (_, part) => freshLap(launch, { ...assignment, part })),
  );
  const checksum = parts.reduce((sum, part) => sum + part.checksum, 0);
  return { ...parts[0], ms: Math.max(...parts.map(({ ms }) => ms)), checksum, cpu: undefined };
}

/** Runs one first-run workload. The ways take turns, so that a slow spell of the machine falls on all of them. */
export async function freshHeat(workload: FreshWorkload, ways: string[], settings: Settings): Promise<Outcome[]> {
  const { launch, runs = RUNS } = settings;
  const file = workload.prepare();
  const lanes = ways.map((way) => ({ way, outcome: { times: [], cpu: [] } as Outcome }));
  let expected: { checksum: number; way: string } | undefined;
  for (let round = 0, order = lanes; round < runs; round++, order = reshuffle(order)) {
    for (const { way, outcome } of order) {
      if (outcome.failure) continue;
      try {
        const lap = await lapOf(launch, { workload: workload.name, way, file, workers: launch.workers });
        expected ??= { checksum: lap.checksum, way };
        if (lap.checksum !== expected.checksum) throw new Failure("wrong result", `it differs from ${expected.way}`);
        outcome.times.push(lap.ms);
        outcome.items = lap.items;
        if (lap.cpu) outcome.cpu.push(lap.cpu);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        Object.assign(outcome, { times: [], cpu: [], failure: { brief: error.brief, detail: error.message } });
      }
    }
  }
  return lanes.map(({ outcome }) => outcome);
}
