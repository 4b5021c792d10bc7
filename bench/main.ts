import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { checks, runCheck } from "./checks.ts";
import { roster } from "./contestants/roster.ts";
import { askOnce, MEMORY_LIMIT_MB, type Runtime, runtimes } from "./harness/child.ts";
import { cache, compile, root } from "./harness/compile.ts";
import { choose, count } from "./harness/flags.ts";
import { heat, type Settings } from "./harness/heat.ts";
import { chart } from "./report/chart.ts";
import { markdown, splice } from "./report/markdown.ts";
import { load, type Row, record, runtimeTitles } from "./report/results.ts";
import { printRow, printVerdicts } from "./report/terminal.ts";
import { judge } from "./targets.ts";
import type { Verdict } from "./verdict.ts";
import { workloads } from "./workloads.ts";

const { values: flags } = parseArgs({
  options: {
    runtime: { type: "string" },
    workload: { type: "string" },
    contestant: { type: "string" },
    check: { type: "string" },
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
const chosenWorkloads = asksWorkloads || flags.check === undefined ? pick("workload", workloads) : [];
const chosenChecks = !asksWorkloads || flags.check !== undefined ? pick("check", checks) : [];
const chosenContestants = pick("contestant", roster);
const chosenRuntimes = choose("runtime", flags.runtime, runtimes);
const workers = count("workers", flags.workers);
const limits = {
  runs: flags.runs === undefined ? undefined : count("runs", flags.runs),
  limit: count("limit", flags.limit),
  cutoff: count("cutoff", flags.cutoff),
  budgetMs: count("budget", flags.budget),
};
const run = new Date().toISOString();

async function measure(runtime: Runtime, programs: string): Promise<Verdict[]> {
  const launch = { runtime, programs, workers };
  const version = await askOnce<string>(launch, "reference", "version", null, 30);
  const roundsPerMs = await askOnce<number>(launch, "reference", "calibrate", null, 30);
  const settings: Settings = { launch, roundsPerMs, ...limits };
  const title = `${runtimeTitles[runtime]} ${version}`;
  const verdicts: Verdict[] = [];
  for (const workload of chosenWorkloads) {
    const entrants = chosenContestants
      .filter((entry) => entry.enters(workload))
      .map(({ name }) => ({ contestant: name }));
    if (entrants.length === 0) continue;
    console.log(`\n${title}, ${workload.name}: ${workload.description}`);
    const outcomes = await heat(workload, entrants, settings);
    const row: Row = Object.fromEntries(
      entrants.map(({ contestant }, index) => [contestant, { ...outcomes[index], run, workers }]),
    );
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
    `${workers} workers. Medians, ± half the interquartile range. A run may take ${limits.limit} s and ${MEMORY_LIMIT_MB} MB.`,
  );
  console.log(`Per-item libraries get fewer runs: none after theirs add up to ${limits.budgetMs} ms.`);
  console.log(`They are stopped after ${limits.cutoff} s, if by then they are slower than another such library.`);
  const programs = compile();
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
  writeFileSync(page, splice(readFileSync(page, "utf8"), markdown(results)));
  writeFileSync(join(flags.docs, "performance.svg"), chart(results));
  console.log(`Wrote ${page} and its chart`);
}
