import { setTimeout as sleep } from "node:timers/promises";
import { libraryNames } from "../contestants/roster.ts";
import type { Cpu } from "../programs/cpu.ts";
import type { Assignment, Lap } from "../programs/runner.ts";
import type { Workload } from "../workloads.ts";
import { askOnce, Child, Failure, type Launch, Overtime } from "./child.ts";

export interface Settings {
  launch: Launch & { workers: number };
  roundsPerMs: number;
  /** Timed runs; by default each workload's own number. */
  runs?: number;
  /** Seconds allowed for one run. */
  limit: number;
  /** Seconds that a per-item library gets at least, once another has finished. After that it cannot be the fastest. */
  cutoff: number;
  /** A per-item library gets no further run once its runs add up to this. */
  budgetMs: number;
}

export interface Entrant {
  contestant: string;
  launch?: Partial<Launch>;
}

/** The time of each run in milliseconds, or why there is none. */
export interface Outcome {
  times: number[];
  /** The CPU time of each run, where it can be read. */
  cpu: Cpu[];
  items?: number;
  /** The first map of the process, with imports and worker start, and the second. Each is one run. */
  firstMs?: number;
  secondMs?: number;
  failure?: { brief: string; detail: string };
  /** How long the timed run that was stopped had taken. */
  stoppedAtMs?: number;
}

/** Generous, because all of a heat's processes start at once. */
const START_SECONDS = 15;
/** Lets the last contestant's workers park before the next one starts. */
const SETTLE_MS = 5;

class Lane {
  readonly outcome: Outcome = { times: [], cpu: [] };
  readonly perItem: boolean;
  readonly #assignment: Assignment;
  readonly #launch: Launch;
  readonly #settings: Settings;
  readonly #child?: Child;
  #retired = false;

  constructor(workload: Workload, { contestant, launch }: Entrant, settings: Settings) {
    const workers = launch?.workers ?? settings.launch.workers;
    this.#assignment = { contestant, workload: workload.name, workers, roundsPerMs: settings.roundsPerMs };
    this.#launch = { ...settings.launch, ...launch };
    this.perItem = libraryNames.includes(contestant);
    this.#settings = settings;
    if (workload.shape !== "script") this.#child = new Child(this.#launch, "runner");
  }

  start(): Promise<void> {
    return this.#attempt(async () => this.#child?.ask("start", this.#assignment, START_SECONDS));
  }

  /** A per-item library is spared the first two whole runs, which can take it many seconds. */
  warm(expected: string): Promise<void> {
    const { limit } = this.#settings;
    return this.#attempt(async () => {
      const child = this.#child;
      if (!child) return this.#runScript();
      if (!this.perItem) {
        this.outcome.firstMs = (await this.#runLap(child, expected, limit)).ms;
        this.outcome.secondMs = (await this.#runLap(child, expected, limit)).ms;
      }
      return child.ask("warm", this.perItem, limit);
    });
  }

  run(expected: string, seconds: number): Promise<void> {
    return this.#attempt(async () => {
      await sleep(SETTLE_MS);
      const { times } = this.outcome;
      const lap = this.#child && (await this.#runLap(this.#child, expected, seconds));
      times.push(lap ? lap.ms : await this.#runScript());
      this.outcome.items = lap?.items;
      if (lap?.cpu) this.outcome.cpu.push(lap.cpu);
      if (this.perItem && times.reduce((sum, ms) => sum + ms) >= this.#settings.budgetMs) await this.retire();
    });
  }

  async retire(): Promise<void> {
    this.#retired = true;
    await this.#child?.stop();
  }

  async #runLap(child: Child, expected: string, seconds: number): Promise<Lap> {
    const lap = await child.ask<Lap>("run", null, seconds).catch((error: unknown) => {
      if (error instanceof Overtime) this.outcome.stoppedAtMs = error.seconds * 1000;
      throw error;
    });
    if (lap.digest !== expected) throw new Failure("wrong result", "its results differ from a plain loop's");
    return lap;
  }

  async #runScript(): Promise<number> {
    const { contestant, workers } = this.#assignment;
    const start = performance.now();
    await new Child(this.#launch, "cold", [contestant, String(workers)]).finish(this.#settings.limit);
    return performance.now() - start;
  }

  async #attempt(step: () => Promise<unknown>): Promise<void> {
    if (this.#retired) return;
    try {
      await step();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.outcome.times = [];
      this.outcome.failure = { brief: error.brief, detail: error.message };
      await this.retire();
    }
  }
}

/** Nobody always follows the same neighbour, and nobody runs twice in a row with its caches still warm. */
export function reshuffle<T>(last: T[]): T[] {
  const rest = [...last];
  const next = last.flatMap(() => rest.splice(Math.floor(Math.random() * rest.length), 1));
  return next[0] === last.at(-1) ? next.reverse() : next;
}

function libraryLimit(lanes: Lane[], { limit, cutoff }: Settings): number {
  const stopped = lanes.some((lane) => lane.perItem && lane.outcome.stoppedAtMs);
  const bestMs = Math.min(...lanes.flatMap((lane) => (lane.perItem ? lane.outcome.times : [])));
  // The likeliest winner could not finish, so the rest are not given as long to fail.
  if (stopped && bestMs === Number.POSITIVE_INFINITY) return limit / 2;
  // The margin covers checking the results, which the limit includes and the time does not.
  return Math.min(limit, Math.max(cutoff, Math.ceil(bestMs / 100 + 2) / 10));
}

/** Runs one workload. The entrants take turns run by run, so that a slow spell of the machine falls on all of them. */
export async function heat(workload: Workload, entrants: Entrant[], settings: Settings): Promise<Outcome[]> {
  const lanes = entrants.map((entrant) => new Lane(workload, entrant, settings));
  try {
    const question = { workload: workload.name, roundsPerMs: settings.roundsPerMs };
    const [expected] = await Promise.all([
      askOnce<string>(settings.launch, "reference", "expected", question, START_SECONDS),
      ...lanes.map((lane) => lane.start()),
    ]);
    for (const lane of lanes) await lane.warm(expected);
    let order = lanes;
    for (let round = 0; round < (settings.runs ?? workload.runs); round++) {
      if (round > 0) order = reshuffle(order);
      for (const lane of order) {
        await lane.run(expected, lane.perItem ? libraryLimit(lanes, settings) : settings.limit);
      }
    }
  } finally {
    await Promise.all(lanes.map((lane) => lane.retire()));
  }
  return lanes.map((lane) => lane.outcome);
}
