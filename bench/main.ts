import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { checks, runCheck } from "./checks.ts";
import { libraryNames, roster } from "./contestants/roster.ts";
import { freshWorkloads } from "./fresh/workloads.ts";
import { againstBaseline, findingCode } from "./function_checks.ts";
import { askOnce, MEMORY_LIMIT_MB, type Runtime, runtimes } from "./harness/child.ts";
import { addRealWork, cache, compile, root } from "./harness/compile.ts";
import { choose, count } from "./harness/flags.ts";
import { freshHeat } from "./harness/fresh_heat.ts";
import { heat, type Outcome, type Settings } from "./harness/heat.ts";
import { withTables } from "./report/markdown.ts";
import { load, type Row, record, runtimeTitles } from "./report/results.ts";
import { printRow, printVerdicts } from "./report/terminal.ts";
import { judge } from "./targets.ts";
import type { Verdict } from "./verdict.ts";
import { type Workload, workloads } from "./workloads.ts";

const { values: flags } = parseArgs({
  options: {
    runtime: { type: "string" },
    workload: { type: "string" },
    contestant: { type: "string" },
    check: { type: "string" },
    baseline: { type: "string" },
    quick: { type: "boolean" },
    runs: { type: "string" },
    workers: { type: "string", default: String(availableParallelism()) },
    limit: { type: "string", default: "8" },
    cutoff: { type: "string", default: "2" },
    budget: { type: "string", default: "600" },
    results: { type: "string", default: join(cache, "results.json") },
    write: { type: "boolean" },
    saved: { type: "boolean" },
    docs: { type: "string", default: join(root, "docs") },
  },
});

function pick<T extends { name: string }>(flag: "workload" | "contestant" | "check", all: T[]): T[] {
  const names = choose(
    flag,
    flags[flag],
    all.map(({ name }) => name),
  );
  return all.filter(({ name }) => names.includes(name));
}

// Asking for only workloads, or only checks, leaves the others out.
const asksWorkloads = flags.workload !== undefined || flags.contestant !== undefined;
const everyWorkload = [...freshWorkloads, ...workloads];
// "overheads" stands for every workload that is not real work or a pipeline.
flags.workload = flags.workload?.replace(/\boverheads\b/, workloads.map(({ name }) => name).join());
const chosenWorkloads = asksWorkloads || flags.check === undefined ? pick("workload", everyWorkload) : [];
const everyCheck = [...checks, findingCode, ...(flags.baseline ? [againstBaseline(flags.baseline)] : [])];
const chosenChecks = !asksWorkloads || flags.check !== undefined ? pick("check", everyCheck) : [];
const chosenContestants = pick("contestant", [...roster, { name: "ceiling" }]).map(({ name }) => name);
const chosenRuntimes = choose("runtime", flags.runtime, runtimes);
const workers = count("workers", flags.workers);
const limits = {
  runs: flags.runs === undefined ? undefined : count("runs", flags.runs),
  limit: count("limit", flags.limit),
  cutoff: count("cutoff", flags.cutoff),
  budgetMs: count("budget", flags.budget),
};
const run = new Date().toISOString();

/** `--quick` leaves out the per-item libraries, but for piscina where a target names it, and allcores's variants. */
function entrantsOf(workload: Workload): string[] {
  const isQuick = (name: string): boolean =>
    name === "piscina"
      ? /^(buffers|cold)/.test(workload.name)
      : !libraryNames.includes(name) && !name.startsWith("allcores-");
  return roster
    .filter((entry) => entry.enters(workload) && (!flags.quick || isQuick(entry.name)))
    .map(({ name }) => name);
}

async function measure(runtime: Runtime, programs: string): Promise<Verdict[]> {
  const launch = { runtime, programs, workers };
  const version = await askOnce<string>(launch, "reference", "version", null, 30);
  const roundsPerMs = await askOnce<number>(launch, "reference", "calibrate", null, 30);
  const settings: Settings = { launch, roundsPerMs, ...limits };
  const title = `${runtimeTitles[runtime]} ${version}`;
  const verdicts: Verdict[] = [];
  for (const workload of chosenWorkloads) {
    const isFresh = "ways" in workload;
    const names = (isFresh ? workload.ways : entrantsOf(workload)).filter((name) => chosenContestants.includes(name));
    if (names.length === 0) continue;
    console.log(`\n${title}, ${workload.name}: ${workload.description}`);
    const entrants = names.map((contestant) => ({ contestant }));
    const outcomes: Outcome[] = await (isFresh
      ? freshHeat(workload, names, settings)
      : heat(workload, entrants, settings));
    const row: Row = Object.fromEntries(names.map((name, index) => [name, { ...outcomes[index], run, workers }]));
    const saved = record(flags.results, runtime, { version, rows: { [workload.name]: row }, checks: {} });
    const judged = judge(workload.name, runtime, saved.rows[workload.name]);
    printRow(row);
    printVerdicts(judged);
    verdicts.push(...judged);
  }
  if (chosenChecks.length > 0) console.log(`\n${title}, what speed must not cost`);
  for (const check of chosenChecks) {
    const judged = await runCheck(check, settings);
    record(flags.results, runtime, { version, rows: {}, checks: { [check.name]: judged } });
    printVerdicts(judged);
    verdicts.push(...judged);
  }
  return verdicts;
}

if (!flags.saved) {
  console.log(
    `${workers} workers. Medians, ± half the interquartile range. A warm run may take ${limits.limit} s and ${MEMORY_LIMIT_MB} MB.`,
  );
  console.log(`Per-item libraries get fewer runs: none after theirs add up to ${limits.budgetMs} ms.`);
  console.log(`They are stopped after ${limits.cutoff} s, if by then they are slower than another such library.`);
  const programs = compile();
  if (chosenWorkloads.some(({ name }) => name.startsWith("real-"))) addRealWork(programs);
  const verdicts: Verdict[] = [];
  for (const runtime of chosenRuntimes) verdicts.push(...(await measure(runtime, programs)));
  const met = verdicts.filter((verdict) => verdict.met).length;
  console.log(`\n${met} met, ${verdicts.length - met} missed, in ${Math.round(performance.now() / 1000)} s`);
}

if (flags.write) {
  const results = load(flags.results);
  if (Object.keys(results.runtimes).length === 0)
    throw new Error(`Cannot write the page: ${flags.results} holds no results`);
  const page = join(flags.docs, "performance.md");
  writeFileSync(page, withTables(readFileSync(page, "utf8"), results));
  console.log(`Wrote ${page}`);
}
