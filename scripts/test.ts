/**
 * `npm test [-- words]`. With no words it runs everything. A word is a runtime (node, node20, node24, deno, bun), a
 * backend (thread, web, process, inline), a suite (conformance, types, unit, …), or else part of a test's name.
 * `--full` sets ALLCORES_TEST_FULL=1, which adds the long matrices.
 * ALLCORES_TEST_LANES sets how many conformance runs go at once.
 */
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { findNode } from "./find_node.mjs";
import { compileForNode20 } from "./testing/node20.ts";
import {
  RUNTIMES,
  type Runtime,
  runConformance,
  runSuite,
  runTypes,
  type Setting,
  type Tally,
  testFilesOf,
} from "./testing/runs.ts";
import { installFor } from "./testing/system_packages.ts";

process.chdir(`${import.meta.dirname}/..`);

const BACKENDS = RUNTIMES.deno.backends;
const SUITES = ["types", "unit", "examples", "corpus", "environment", "monitoring", "packaging", "cluster", "docs"];
/** A run waits on its workers about as long as it computes. More than a few at once only add noise. */
const LANES = Number(process.env.ALLCORES_TEST_LANES ?? Math.min(4, availableParallelism()));

if (process.argv.includes("--full")) process.env.ALLCORES_TEST_FULL = "1";
const words = process.argv
  .slice(2)
  .filter((word) => word !== "--full")
  .flatMap((word) => (word === "node" ? ["node20", "node24"] : word));
const allRuntimes = Object.keys(RUNTIMES) as Runtime[];
const named = <T extends string>(all: T[]): T[] => all.filter((name) => words.includes(name));
const namedOrAll = <T extends string>(all: T[]): T[] => (named(all).length > 0 ? named(all) : all);
const conformanceWords = ["conformance", ...allRuntimes, ...BACKENDS];
const text = words.filter((word) => ![...conformanceWords, ...SUITES].includes(word)).join(" ") || undefined;

const runtimes = named(conformanceWords).length > 0 || named(SUITES).length === 0 ? namedOrAll(allRuntimes) : [];
const backends = namedOrAll(BACKENDS);
const suites = (words.length === 0 ? SUITES : named(SUITES)).filter(
  (suite) => suite === "types" || testFilesOf(suite).length > 0,
);

const tallies = new Map<string, Tally>();

async function record(title: string, run: () => Promise<Tally>): Promise<void> {
  const start = performance.now();
  const tally = await run();
  tallies.set(title, tally);
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  const skips = tally.skipped > 0 ? `, skipped ${tally.skipped}` : "";
  console.log(`${tally.failed > 0 ? "✖" : "✔"} ${title.padEnd(16)} ${cell(title)}${skips} in ${seconds} s`);
  if (tally.details) console.log(`\n${tally.details.trimEnd().replace(/^/gm, "    ")}\n`);
}

function cell(title: string): string {
  const tally = tallies.get(title);
  if (!tally) return "-";
  return tally.failed > 0 ? `${tally.failed} of ${tally.passed + tally.failed} FAILED` : `${tally.passed} ok`;
}

function printTable(): void {
  const row = (cells: string[]): string =>
    cells
      .map((text, i) => text.padEnd(i === 0 ? 12 : 19))
      .join("")
      .trimEnd();
  const titles = runtimes.map((runtime) => RUNTIMES[runtime].title);
  if (titles.length > 0) console.log(`\n${row(["", ...backends])}`);
  for (const title of titles) console.log(row([title, ...backends.map((backend) => cell(`${title} ${backend}`))]));
  if (suites.length > 0) console.log();
  for (const suite of suites) console.log(row([suite, cell(suite)]));
}

installFor(suites);
mkdirSync(".cache", { recursive: true });
const scratch = mkdtempSync(resolve(".cache/test-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
process.on("SIGINT", () => process.exit(130));
const needsNode20 = runtimes.includes("node20");
const setting: Setting = { scratch, text, node20: needsNode20 ? findNode(20) : undefined };
if (needsNode20) compileForNode20(scratch);

const queue = runtimes.flatMap((runtime) =>
  backends.filter((backend) => RUNTIMES[runtime].backends.includes(backend)).map((backend) => ({ runtime, backend })),
);
const lane = async (): Promise<void> => {
  for (let next = queue.shift(); next; next = queue.shift()) {
    const { runtime, backend } = next;
    await record(`${RUNTIMES[runtime].title} ${backend}`, () => runConformance(runtime, backend, setting));
  }
};
await Promise.all(Array.from({ length: LANES }, lane));
// One at a time: the packaging tests build the package again, under any other suite that imports it.
for (const suite of suites) await record(suite, () => (suite === "types" ? runTypes() : runSuite(suite, setting)));

printTable();
const total = (name: "passed" | "failed"): number => [...tallies.values()].reduce((sum, tally) => sum + tally[name], 0);
if (total("passed") + total("failed") === 0) console.log(`\nNo test matches: ${words.join(" ")}`);
console.log(`\n${total("passed")} passed, ${total("failed")} failed`);
process.exitCode = total("failed") > 0 || total("passed") === 0 ? 1 : 0;
