import { libraryNames } from "./contestants/roster.ts";
import type { Runtime } from "./harness/child.ts";
import { callerCost } from "./report/caller_cost.ts";
import type { Cell, Row } from "./report/results.ts";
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
  /** Compares the second map of each process, and not the warm ones. */
  second?: boolean;
}

/** A target is met when any of its comparisons is. */
type Target = [text: string, ...anyOf: Comparison[]];

export const REDUCTIONS: string[] = ["pipeline-count", "pipeline-stations", "pipeline-range"];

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

function timesFaster(speed: number, rival: string): Target {
  return [`${speed}× as fast as ${rival}`, { rivals: [rival], speed }];
}

function within(percent: number, rival: string): Target {
  return [`within ${percent}% of ${rival}`, { rivals: [rival], time: 1 + percent / 100 }];
}

function targetsOf(workload: string, runtime: Runtime, row: Row): Target[] {
  const byFamily: Record<string, Target[]> = {
    tiny: [noSlowerThanHand, timesLibrary(50), processBackend],
    small: [
      ["1.8× as fast as a loop, or within 5% of hand", { rivals: loop, speed: 1.8 }, { rivals: hand, time: 1.05 }],
      processBackend,
      [
        "progress, insights and dashboard cost under 5%",
        { subject: "allcores-monitored", rivals: ["allcores"], time: 1.05 },
      ],
    ],
    numeric: [["the second map within 15% of hand's second", { rivals: hand, time: 1.15, second: true }]],
    heavy: [
      [
        "within 3% of the fastest other contestant",
        { rivals: [...loop, ...hand, "piscina-chunks", ...libraryNames], time: 1.03 },
      ],
      ["1.8× as fast as a loop", { rivals: loop, speed: 1.8 }],
      processBackend,
    ],
    skewed: [["within 10% of a perfect split", { rivals: loop, time: 1.1, split: true }]],
    records: [runtime === "bun" ? ["at most 1.2× hand's time", { rivals: hand, time: 1.2 }] : timesFaster(2, "hand")],
    text: [["at most 1.2× hand's time", { rivals: hand, time: 1.2 }], timesLibrary(10)],
    typed: [noSlowerThanHand, timesFaster(1.3, "loop")],
    "typed-shared": [timesFaster(1.8, "loop")],
    buffers: [["no slower than piscina", { rivals: ["piscina"], time: 1 }]],
    burst: [timesFaster(runtime === "bun" ? 2 : 5, "hand"), timesLibrary(5)],
    latency: [timesFaster(6, "hand"), timesLibrary(4)],
    cold: [["at most 0.9× piscina's time", { rivals: ["piscina"], time: 0.9 }]],
    real: [
      ["no slower than piscina cut by hand", { rivals: ["piscina-chunks"], time: 1 }],
      ...(hasSlowItems(row) ? [within(10, "ceiling")] : []),
    ],
    "pipeline-count": [within(10, "hand"), timesFaster(2, "loop")],
    "pipeline-pmap": [timesFaster(1.5, "loop")],
    "pipeline-stations": [within(15, "hand")],
    "pipeline-range": [timesFaster(1.7, "loop")],
    "pipeline-stream": [timesFaster(10, "hand")],
  };
  return byFamily[workload] ?? byFamily[workload.split("-")[0]];
}

/** Whether an item takes 1 ms or more in the loop. */
function hasSlowItems({ loop }: Row): boolean {
  return loop?.items !== undefined && median(loop.times) / loop.items >= 1;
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
  const timeOf = (cell: Cell): number => (comparison.second ? (cell.secondMs as number) : median(cell.times));
  const ratio = timeOf(ours) / (timeOf(row[rival]) / (comparison.split ? ours.workers : 1));
  const name = comparison.split ? "a perfect split" : rival;
  const caveats = [
    comparison.second || ours.times.length === 1 ? " (one run)" : "",
    row[rival].run === ours.run ? "" : " (from different runs)",
    comparison.rivals.every((other) => other in row) ? "" : " (not all rivals run)",
  ].join("");
  return comparison.speed
    ? { met: 1 / ratio >= comparison.speed, measured: `${figure(1 / ratio)}× as fast as ${name}${caveats}` }
    : { met: ratio <= (comparison.time ?? 1), measured: `${figure(ratio)}× the time of ${name}${caveats}` };
}

/** The verdict on each of a workload's targets that `row` has the figures for. */
export function judge(workload: string, runtime: Runtime, row: Row): Verdict[] {
  const verdicts = targetsOf(workload, runtime, row).flatMap(([target, ...anyOf]) => {
    const found = anyOf.flatMap((comparison) => compare(comparison, row) ?? []);
    if (found.length === 0) return [];
    return {
      target,
      met: found.some(({ met }) => met),
      measured: [...new Set(found.map(({ measured }) => measured))].join("; "),
    };
  });
  const cost = REDUCTIONS.includes(workload) ? callerCost(row.allcores) : undefined;
  if (!cost) return verdicts;
  const target = "the calling thread uses under 3% of the workers' CPU time";
  return [...verdicts, { target, met: 100 / cost.cores < 3, measured: `${figure(100 / cost.cores)}%` }];
}
