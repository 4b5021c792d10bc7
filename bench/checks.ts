import { eventsFile, tenTimes } from "./fresh/inputs.ts";
import { EVENTS, pipelines } from "./fresh/workloads.ts";
import { askOnce, Failure, type Launch } from "./harness/child.ts";
import { freshLap } from "./harness/fresh_heat.ts";
import { heat, type Settings } from "./harness/heat.ts";
import type { Probes } from "./programs/probes.ts";
import { median } from "./statistics.ts";
import { REDUCTIONS } from "./targets.ts";
import { type Finding, figure, type Verdict } from "./verdict.ts";
import { workloadNamed } from "./workloads.ts";

/** One measurement of allcores, which gives a finding for each of its targets. */
export interface Check {
  name: string;
  targets: string[];
  measure(settings: Settings): Promise<Finding[]>;
}

const PROBE_SECONDS = 30;
/** Where allcores chooses not to spin both sides run the same code, and a strict comparison would be a coin toss. */
const NOISE = 1.05;
/** 100 bytes for each of 80,000 functions: less than keeping only its source and a key would take. */
const FLAT_MB = 8;

function probe<K extends keyof Probes>(
  launch: Launch,
  name: K,
  argument?: Parameters<Probes[K]>[0],
): ReturnType<Probes[K]> {
  return askOnce(launch, "probes", name, argument, PROBE_SECONDS) as ReturnType<Probes[K]>;
}

function spinning(name: string, where: string, launchFor: (workers: number) => Partial<Launch>): Check {
  const names = ["latency", "tiny"];
  return {
    name: `spin-${name}`,
    targets: names.map((workload) => `${workload} ${where}: no slower than plain messages (5% allowed for noise)`),
    async measure(settings) {
      const launch = launchFor(settings.launch.workers);
      const entrants = [launch, { ...launch, env: { ALLCORES_SPIN: "0" } }].map((launch) => ({
        contestant: "allcores",
        launch,
      }));
      const findings: Finding[] = [];
      for (const workload of names) {
        const [ours, plain] = await heat(workloadNamed(workload), entrants, settings);
        const failure = ours.failure ?? plain.failure;
        if (failure) throw new Failure(failure.brief, failure.detail);
        const [time, plainTime] = [median(ours.times), median(plain.times)];
        findings.push({
          met: time <= plainTime * NOISE,
          measured: `${figure(time / plainTime)}× (${figure(time)} and ${figure(plainTime)} ms)`,
        });
      }
      return findings;
    },
  };
}

function lateness(during: "records" | "latency", what: string): Check {
  return {
    name: `timer-${during}`,
    targets: [
      `a 1 ms timer during ${what} is under 10 ms late at p99${during === "records" ? ", or no later than with no pool" : ""}`,
    ],
    async measure({ launch }) {
      const { p99, worst } = await probe(launch, "lateness", during);
      const control = during === "records" ? await probe(launch, "lateness", "slices") : undefined;
      const aside = control ? `; no pool: ${figure(control.p99)}, worst ${figure(control.worst)}` : "";
      return [
        { met: p99 < 10 || p99 <= (control?.p99 ?? 0), measured: `${figure(p99)} ms (worst ${figure(worst)}${aside})` },
      ];
    },
  };
}

function scaling(of: "items" | "jobs", length: number): Check {
  return {
    name: `scaling-${of}`,
    targets: [`${figure(length)} ${of} take at most 12× as long as ${figure(length / 10)}`],
    async measure({ launch }) {
      const { tenth, whole } = await probe(launch, "scaling", { of, length });
      const control = of === "jobs" ? await probe(launch, "scaling", { of: "promises", length }) : undefined;
      const aside = control ? `; bare promises ${figure(control.whole / control.tenth)}×` : "";
      return [
        {
          met: whole <= tenth * 12,
          measured: `${figure(whole / tenth)}× (${figure(whole)} and ${figure(tenth)} ms${aside})`,
        },
      ];
    },
  };
}

export const checks: Check[] = [
  {
    name: "cpu",
    targets: [
      "an idle pool uses no CPU (under 1% of a core)",
      "100 jobs a second cost under 5% of a core more than direct calls",
    ],
    async measure({ launch }) {
      const { idle, pooled, direct } = await probe(launch, "cpu");
      return [
        { met: idle < 1, measured: `${figure(idle)}%` },
        { met: pooled - direct < 5, measured: `${figure(pooled)}% against ${figure(direct)}%` },
      ];
    },
  },
  spinning("one-core", "on one core", () => ({ oneCore: true, workers: 1 })),
  spinning("crowded", "with 3× the workers", (workers) => ({ workers: workers * 3 })),
  lateness("records", "a map of 1,000,000 records"),
  lateness("latency", "the latency workload"),
  {
    name: "timer-pipelines",
    targets: REDUCTIONS.map((workload) => `a 1 ms timer during ${workload} is under 10 ms late at p99`),
    async measure({ launch }) {
      const findings: Finding[] = [];
      for (const { name, prepare } of pipelines.filter(({ name }) => REDUCTIONS.includes(name))) {
        const assignment = { workload: name, way: "allcores", file: prepare(), workers: launch.workers };
        const p99 = (await freshLap(launch, { ...assignment, watchesTimer: true })).timerP99 as number;
        findings.push({ met: p99 < 10, measured: `${figure(p99)} ms` });
      }
      return findings;
    },
  },
  {
    name: "scaling-file",
    targets: ["1.3× the memory", "11× the time"].map(
      (most) => `counting 2 GB of lines takes at most ${most} of 200 MB`,
    ),
    async measure({ launch }) {
      const count = (file: string) =>
        freshLap(launch, { workload: "pipeline-count", way: "allcores", file, workers: launch.workers });
      const [smallFile, largeFile] = [eventsFile(EVENTS), tenTimes(eventsFile(EVENTS))];
      const [small, large] = [await count(smallFile), await count(largeFile)];
      const compare = (field: "peakMb" | "ms", most: number, unit: string): Finding => ({
        met: large[field] <= small[field] * most,
        measured: `${figure(large[field] / small[field])}× (${figure(large[field])} and ${figure(small[field])} ${unit})`,
      });
      return [compare("peakMb", 1.3, "MB"), compare("ms", 11, "ms")];
    },
  },
  scaling("items", 10_000_000),
  scaling("jobs", 1_000_000),
  {
    name: "streaming",
    targets: ["streaming 10,000,000 items peaks within 1.3× the memory of 1,000,000"],
    async measure({ launch }) {
      const few = await probe(launch, "streaming", 1_000_000);
      const many = await probe(launch, "streaming", 10_000_000);
      return [{ met: many <= few * 1.3, measured: `${figure(many / few)}× (${figure(many)} and ${figure(few)} MB)` }];
    },
  },
  {
    name: "slow-consumer",
    targets: ["a stream of 10,000,000 values to a slow consumer peaks within 1.3× the memory of 1,000,000"],
    async measure({ launch }) {
      const few = await probe(launch, "slowConsumer", 1_000_000);
      const many = await probe(launch, "slowConsumer", 10_000_000);
      return [{ met: many <= few * 1.3, measured: `${figure(many / few)}× (${figure(many)} and ${figure(few)} MB)` }];
    },
  },
  {
    name: "endless",
    targets: ["break ends an endless generator and runs its finally"],
    async measure({ launch }) {
      const { closed, ahead } = await probe(launch, "endless");
      return [
        { met: closed, measured: `${closed ? "closed" : "left open"}, ${ahead.toLocaleString("en-US")} items ahead` },
      ];
    },
  },
  {
    name: "functions",
    targets: ["the caller's", "a worker's"].map(
      (whose) =>
        `from 20,000 to 100,000 different functions, ${whose} heap grows under ${FLAT_MB} MB more than with no pool`,
    ),
    async measure({ launch }) {
      const { early, late } = await probe({ ...launch, exposeGc: true }, "functions", true);
      const control = await probe({ ...launch, exposeGc: true }, "functions", false);
      const engine = control.late.caller - control.early.caller;
      return (["caller", "worker"] as const).map((side) => ({
        met: late[side] - early[side] < engine + FLAT_MB,
        measured: `${figure(early[side])} to ${figure(late[side])} MB (no pool: ${figure(engine)} MB more)`,
      }));
    },
  },
];

export async function runCheck(check: Check, settings: Settings): Promise<Verdict[]> {
  try {
    const findings = await check.measure(settings);
    return check.targets.map((target, index) => ({ target, ...findings[index] }));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return check.targets.map((target) => ({ target, met: false, measured: `${error.brief}: ${error.message}` }));
  }
}
