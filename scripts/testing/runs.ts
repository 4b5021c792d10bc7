/** The three kinds of run that make up `npm test`. Each is one command. */
import { existsSync, globSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Finished, runCommand } from "./command.ts";

export const RUNTIMES = {
  node20: { title: "Node 20", backends: ["thread", "process", "inline"] },
  node24: { title: "Node 24", backends: ["thread", "process", "inline"] },
  deno: { title: "Deno", backends: ["thread", "web", "process", "inline"] },
  bun: { title: "Bun", backends: ["thread", "web", "process", "inline"] },
};
export type Runtime = keyof typeof RUNTIMES;

export interface Tally {
  passed: number;
  failed: number;
  skipped: number;
  /** What to show about the failures. */
  details: string;
}

export interface Setting {
  /** An empty folder inside the project, from which its packages resolve. */
  scratch: string;
  node20: string | undefined;
  /** Only the tests whose name contains this. */
  text: string | undefined;
}

/** A command that fails with no failing test has crashed, or never got as far as its tests. */
function tallyOf({ ok, output }: Finished, counts: Omit<Tally, "details">, details: string): Tally {
  if (counts.failed > 0) return { ...counts, details };
  return ok ? { ...counts, details: "" } : { ...counts, failed: 1, details: output.slice(-20_000) };
}

function textOf(file: string): string {
  return existsSync(file) ? readFileSync(file, "utf8") : "";
}

function conformanceCommand(runtime: Runtime, { scratch, node20 }: Setting): string[] {
  const entries = "./tests/conformance/entries";
  const bin = (name: string): string => resolve("node_modules/.bin", name);
  // A case that fails may leave a worker running, which would keep Node's runner waiting.
  const nodeFlags = ["--test", "--test-force-exit"];
  if (runtime === "node20") return [node20 as string, ...nodeFlags, join(scratch, entries, "node.test.js")];
  if (runtime === "node24") return [process.execPath, ...nodeFlags, `${entries}/node.test.ts`];
  if (runtime === "bun") return [bin("bun"), "test", `${entries}/bun.test.ts`];
  return [bin("deno"), "test", "--allow-all", "--no-check", "--no-lock", `${entries}/deno.test.ts`];
}

export async function runConformance(runtime: Runtime, backend: string, setting: Setting): Promise<Tally> {
  const file = join(setting.scratch, `${runtime}-${backend}.jsonl`);
  const env = { ALLCORES_TEST_BACKEND: backend, ALLCORES_TEST_CASE: setting.text, ALLCORES_TEST_RESULTS: file };
  // Some cases start a program that loads the whole source, which Node would otherwise strip of its types each time.
  const cache = { NODE_COMPILE_CACHE: join(setting.scratch, "compiled") };
  const finished = await runCommand(conformanceCommand(runtime, setting), { ...env, ...cache });
  const lines = textOf(file).split("\n").filter(Boolean);
  const results: { name: string; outcome: string; reason?: string }[] = lines.map((line) => JSON.parse(line));
  const those = (outcome: string) => results.filter((result) => result.outcome === outcome);
  const counts = { passed: those("passed").length, failed: those("failed").length, skipped: those("skipped").length };
  const details = those("failed").map(({ name, reason }) => `✖ ${name}\n${reason?.slice(0, 3000)}`);
  return tallyOf(finished, counts, details.join("\n\n"));
}

/** The API's types and the examples against the built declarations; the conformance cases against the source. */
export async function runTypes(): Promise<Tally> {
  const failures: string[] = [];
  const projects = ["tests/types", "tests/conformance"];
  for (const project of projects) {
    const { ok, output } = await runCommand([
      process.execPath,
      "node_modules/typescript/bin/tsc",
      "--project",
      project,
    ]);
    if (!ok) failures.push(output);
  }
  return { passed: projects.length - failures.length, failed: failures.length, skipped: 0, details: failures.join("") };
}

export function testFilesOf(suite: string): string[] {
  return globSync(`tests/${suite}/**/*.test.ts`, { exclude: ["**/fixtures", "**/node_modules"] }).sort();
}

export async function runSuite(suite: string, { scratch, text }: Setting): Promise<Tally> {
  const tap = join(scratch, `${suite}.tap`);
  const flags = [
    "--test",
    "--test-concurrency=1",
    ...["--test-reporter=spec", "--test-reporter-destination=stdout"],
    ...["--test-reporter=tap", `--test-reporter-destination=${tap}`],
    ...(text ? [`--test-name-pattern=${text.replace(/[^\w ]/g, "\\$&")}`] : []),
  ];
  const finished = await runCommand([process.execPath, ...flags, ...testFilesOf(suite)]);
  const report = textOf(tap);
  const count = (name: string): number => Number(new RegExp(`^# ${name} (\\d+)$`, "m").exec(report)?.[1] ?? 0);
  const counts = { passed: count("pass"), failed: count("fail") + count("cancelled"), skipped: count("skipped") };
  const { output } = finished;
  return tallyOf(finished, counts, output.slice(Math.max(0, output.indexOf("✖ failing tests:"))));
}
