// One way of doing one first-run workload, once. The clock starts before anything of that way is imported.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import process from "node:process";
import type { Assignment, Way } from "../fresh/way.ts";
import { percentile } from "../statistics.ts";
import { type Cpu, watchCpu } from "./cpu.ts";
import { serve } from "./serve.ts";
import { watchTimer } from "./watch_timer.ts";

export interface FreshLap {
  ms: number;
  /** Stands for the results. Those of the parts of one workload add up to that of the whole. */
  checksum: number;
  items: number | undefined;
  /** From after the imports. */
  cpu: Cpu | undefined;
  peakMb: number;
  timerP99: number | undefined;
}

async function load({ workload, way }: Assignment): Promise<Way> {
  const [family, name] = workload.split("-");
  if (family === "real") return (await import("../fresh/real_ways.ts")).realWay(name, way);
  if (way === "allcores") return (await import("../fresh/pipelines_allcores.ts")).ways[name];
  if (way === "hand") return (await import("../fresh/pipelines_hand.ts")).ways[name];
  return (await import("../fresh/pipelines_loop.ts")).ways[name];
}

/** The keys of a Map count by their place too, since every way gives them in order of first appearance. */
function checksumOf(result: unknown): number {
  const values = Array.isArray(result) || result instanceof Map ? [...result] : [result];
  let sum = 0;
  for (const [index, value] of values.entries()) {
    if (value === undefined) continue;
    const content = value instanceof Uint8Array ? value : JSON.stringify(value);
    sum += createHash("sha1").update(`${index}:`).update(content).digest().readUInt32LE(0);
  }
  return sum;
}

/** On Linux, `maxRSS` starts at the size of the parent process, which would hide a smaller peak. */
function peakKb(): number {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))?.[1]);
}

async function run(assignment: Assignment): Promise<FreshLap> {
  const start = performance.now();
  const way = await load(assignment);
  const usedCpu = watchCpu();
  const delays: number[] = [];
  const result = await (assignment.watchesTimer ? watchTimer(delays, () => way(assignment)) : way(assignment));
  const [ms, cpu] = [performance.now() - start, usedCpu()];
  return {
    ms,
    cpu,
    peakMb: peakKb() / 1024,
    items: Array.isArray(result) ? result.length : undefined,
    timerP99: percentile(delays, 0.99),
    checksum: checksumOf(result),
  };
}

await serve({ run });
