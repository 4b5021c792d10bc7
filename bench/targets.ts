import { libraryNames } from "./contestants/roster.ts";
import type { Runtime } from "./harness/child.ts";
import type { Row } from "./report/results.ts";
import { median } from "./statistics.ts";
import { type Finding, figure, type Verdict } from "./verdict.ts";

/** Compares `subject` with the fastest of `rivals`: `speed` times as fast or more, or `time` times as long or less. */
interface Comparison {
  rivals: string[];
  subject?: string;
  speed?: number;
  time?: number;
  /** Divides the rival's time by the number of workers. */
  split?: boolean;
}

/** A target is met when any of its comparisons is. */
type Target = [text: string, ...anyOf: Comparison[]];

const hand = ["hand"];
const loop = ["loop"];
const noSlowerThanHand: Target = ["no slower than hand", { rivals: hand, time: 1 }];
const processBackend: Target = [
  "process backend at most 1.5× the thread backend's time",
  { subject: "allcores-process", rivals: ["allcores"], time: 1.5 },
];

function timesLibrary(speed: number): Target {
  return [`${speed}× as fast as the fastest per-item library`, { rivals: libraryNames, speed }];
}

function targetsOf(workload: string, runtime: Runtime): Target[] {
  const byFamily: Record<string, Target[]> = {
    tiny: [noSlowerThanHand, ["at most 2× hand's time", { rivals: hand, time: 2 }], timesLibrary(50), processBackend],
    small: [
      ["1.8× as fast as a loop, or within 5% of hand", { rivals: loop, speed: 1.8 }, { rivals: hand, time: 1.05 }],
      processBackend,
      [
        "progress, insights and dashboard cost under 5%",
        { subject: "allcores-monitored", rivals: ["allcores"], time: 1.05 },
      ],
    ],
    heavy: [
      [
        "within 3% of the fastest other contestant",
        { rivals: [...loop, ...hand, "piscina-chunks", ...libraryNames], time: 1.03 },
      ],
      ["1.8× as fast as a loop", { rivals: loop, speed: 1.8 }],
      processBackend,
    ],
    skewed: [["within 10% of a perfect split", { rivals: loop, time: 1.1, split: true }]],
    records: [
      [
        "1.3× as fast as hand (Bun: at most 1.4× its time)",
        runtime === "bun" ? { rivals: hand, time: 1.4 } : { rivals: hand, speed: 1.3 },
      ],
    ],
    text: [timesLibrary(10)],
    typed: [noSlowerThanHand, ["1.3× as fast as a loop", { rivals: loop, speed: 1.3 }]],
    buffers: [["no slower than piscina", { rivals: ["piscina"], time: 1 }]],
    burst: [timesLibrary(5)],
    latency: [timesLibrary(4)],
    cold: [["no slower than piscina", { rivals: ["piscina"], time: 1 }]],
  };
  return byFamily[workload.split("-")[0]];
}

/** The fastest of `names` that finished. */
export function fastest(row: Row, names: string[]): string | undefined {
  return names.filter((name) => row[name]?.times.length).sort((a, b) => median(row[a].times) - median(row[b].times))[0];
}

/** When no rival finished, the time at which they were stopped still gives a bound. */
function compareWithStopped({ rivals, speed }: Comparison, row: Row, ms: number): Finding | undefined {
  if (!rivals.every((name) => name in row)) return undefined;
  const stops = rivals.flatMap((name) => row[name].stoppedAtMs ?? []);
  if (!speed || stops.length === 0) return { met: false, measured: "no rival finished" };
  const bound = Math.min(...stops) / ms;
  return { met: bound >= speed, measured: `over ${figure(bound)}× as fast: no rival finished` };
}

function compare(comparison: Comparison, row: Row): Finding | undefined {
  const ours = row[comparison.subject ?? "allcores"];
  if (ours?.failure) return { met: false, measured: ours.failure.brief };
  const rival = fastest(row, comparison.rivals);
  if (!ours) return undefined;
  if (!rival) return compareWithStopped(comparison, row, median(ours.times));
  const ratio = median(ours.times) / (median(row[rival].times) / (comparison.split ? ours.workers : 1));
  const name = comparison.split ? "a perfect split" : rival;
  const caveats = [
    row[rival].run === ours.run ? "" : " (from different runs)",
    comparison.rivals.every((other) => other in row) ? "" : " (not all rivals run)",
  ].join("");
  return comparison.speed
    ? { met: 1 / ratio >= comparison.speed, measured: `${figure(1 / ratio)}× as fast as ${name}${caveats}` }
    : { met: ratio <= (comparison.time ?? 1), measured: `${figure(ratio)}× the time of ${name}${caveats}` };
}

/** The verdict on each of a workload's targets that `row` has the figures for. */
export function judge(workload: string, runtime: Runtime, row: Row): Verdict[] {
  return targetsOf(workload, runtime).flatMap(([target, ...anyOf]) => {
    const found = anyOf.flatMap((comparison) => compare(comparison, row) ?? []);
    if (found.length === 0) return [];
    return {
      target,
      met: found.some(({ met }) => met),
      measured: [...new Set(found.map(({ measured }) => measured))].join("; "),
    };
  });
}
