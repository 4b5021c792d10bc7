/**
 * `npm test [-- words]`. A word is a runtime, a backend or a suite, and any other is part of a test's name.
 * With no words it runs every suite, and conformance on some of the runtimes' backends. `--full` runs all of those, and
 * sets ALLCORES_TEST_FULL=1, which adds the suites' own long matrices. CONTRIBUTING.md lists the words.
 */
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import type { Command } from "./testing/command.ts";
import { ROOT } from "./testing/executables.ts";
import type { Runtime } from "./testing/matrix.ts";
import { runConformance, runSuite, runTypes, type Setting, type Tally, testFilesOf } from "./testing/runs.ts";
import { Scoreboard } from "./testing/scoreboard.ts";
import { select } from "./testing/selection.ts";
import { installFor } from "./testing/system_packages.ts";

/** A run spends much of its time waiting, so one more run than cores keeps the cores busy. */
const RUNS_AT_ONCE = Number(process.env.ALLCORES_TEST_RUNS ?? Math.min(5, availableParallelism() + 1));
/** These check measured times against known ones, so they run last, with the machine to themselves. */
const RUN_ALONE = ["monitoring"];

process.chdir(ROOT);
const args = process.argv.slice(2);
const selection = select(args);
const { conformance, text } = selection;
const suites = selection.suites.filter((suite) => suite === "types" || testFilesOf(suite).length > 0);
if (selection.isFull) process.env.ALLCORES_TEST_FULL = "1";

installFor([...suites, ...conformance.map(({ runtime }) => runtime.name)]);
mkdirSync(".cache", { recursive: true });
const setting: Setting = { scratch: mkdtempSync(resolve(".cache/test-")), text };
process.on("exit", () => rmSync(setting.scratch, { recursive: true, force: true, maxRetries: 3 }));
process.on("SIGINT", () => process.exit(130));
process.on("SIGTERM", () => process.exit(143));

// Every runtime is installed before any run starts, because suites use some of them too.
const commands = new Map<Runtime, Command>();
for (const { runtime } of conformance) {
  if (!commands.has(runtime)) commands.set(runtime, runtime.prepare(setting.scratch));
}

const scoreboard = new Scoreboard();
const startSuite = (suite: string): Promise<void> =>
  scoreboard.record(suite, () => (suite === "types" ? runTypes(setting) : runSuite(suite, setting)));
function startConformance(runtime: Runtime, backend: string): Promise<void> {
  const { words } = commands.get(runtime) as Command;
  const run = (env?: NodeJS.ProcessEnv): Promise<Tally> => runConformance({ words, env }, backend, setting);
  return scoreboard.record(`${runtime.title} ${backend}`, () => runtime.surround?.(run) ?? run());
}

async function drain(queue: (() => Promise<void>)[]): Promise<void> {
  for (let start = queue.shift(); start; start = queue.shift()) await start();
}

// One suite runs at a time beside the conformance runs, because suites are the heavier. Once either queue is empty,
// the other gets all the runs.
const suiteQueue = suites.filter((suite) => !RUN_ALONE.includes(suite)).map((suite) => () => startSuite(suite));
const conformanceQueue = conformance.map((run) => () => startConformance(run.runtime, run.backend));
await Promise.all(
  Array.from({ length: RUNS_AT_ONCE }, async (_, i) => {
    for (const queue of i === 0 ? [suiteQueue, conformanceQueue] : [conformanceQueue, suiteQueue]) await drain(queue);
  }),
);
for (const suite of suites) if (RUN_ALONE.includes(suite)) await startSuite(suite);

scoreboard.printTable({ conformance, suites });
const [passed, failed] = [scoreboard.total("passed"), scoreboard.total("failed")];
if (passed + failed === 0) console.log(`\nNo test matches: ${args.join(" ")}`);
console.log(`\n${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 || passed === 0 ? 1 : 0;
