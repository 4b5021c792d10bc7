import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, machine, totalmem, type } from "node:os";
import { dirname } from "node:path";
import type { Runtime } from "../harness/child.ts";
import type { Outcome } from "../harness/heat.ts";
import type { Verdict } from "../verdict.ts";

export interface Cell extends Outcome {
  /** When the benchmark was started. Only cells of the same run are truly comparable. */
  run: string;
  workers: number;
}

/** One workload's cells, by contestant. */
export type Row = Record<string, Cell>;

export interface RuntimeResults {
  version: string;
  rows: Record<string, Row>;
  checks: Record<string, Verdict[]>;
}

export interface Results {
  hardware: string;
  runtimes: Partial<Record<Runtime, RuntimeResults>>;
}

export const runtimeTitles: Record<Runtime, string> = { node: "Node", deno: "Deno", bun: "Bun" };

export function load(path: string): Results {
  if (existsSync(path)) return JSON.parse(readFileSync(path, "utf8"));
  return { hardware: "", runtimes: {} };
}

/** Merges new figures into the saved ones, cell by cell. */
export function record(path: string, runtime: Runtime, fresh: RuntimeResults): RuntimeResults {
  const results = load(path);
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  results.hardware = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${memory}, ${type()} ${machine()}`;
  const saved = results.runtimes[runtime] ?? fresh;
  saved.version = fresh.version;
  for (const [name, row] of Object.entries(fresh.rows)) saved.rows[name] = { ...saved.rows[name], ...row };
  Object.assign(saved.checks, fresh.checks);
  results.runtimes[runtime] = saved;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `${JSON.stringify(results)}\n`);
  return saved;
}
