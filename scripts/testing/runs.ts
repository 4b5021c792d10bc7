/** The three kinds of run that make up `npm test`: conformance on one backend, type checks, and a folder of tests. */
import { existsSync, globSync, mkdtempSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type Command, type Finished, runCommand } from "./command.ts";

export interface Tally {
  passed: number;
  failed: number;
  skipped: number;
  /** The capabilities for want of which conformance cases were skipped. */
  lacking?: string[];
  /** What to show about the failures. */
  details: string;
}

export interface Setting {
  /** A folder for logs and results, which is deleted at the end. */
  scratch: string;
  /** Only the tests whose name contains this text run. */
  text: string | undefined;
}

/** A line of the file that the conformance harness writes. */
interface CaseResult {
  name: string;
  outcome: "passed" | "failed" | "skipped";
  reason?: string;
}

/** A command that fails although no test failed has crashed, or never reached its tests. That counts as one failure. */
function tallyOf({ ok, output }: Finished, counts: Omit<Tally, "details">, details: string): Tally {
  if (counts.failed > 0) return { ...counts, details };
  return ok ? { ...counts, details: "" } : { ...counts, failed: 1, details: output.slice(-20_000) };
}

function textOf(file: string): string {
  return existsSync(file) ? readFileSync(file, "utf8") : "";
}

function filesForRun(scratch: string): { log: string; results: string } {
  const folder = mkdtempSync(join(scratch, "run-"));
  return { log: join(folder, "log"), results: join(folder, "results") };
}

export async function runConformance(command: Command, backend: string, { scratch, text }: Setting): Promise<Tally> {
  const files = filesForRun(scratch);
  const env = {
    ...command.env,
    ALLCORES_TEST_BACKEND: backend,
    ALLCORES_TEST_CASE: text,
    ALLCORES_TEST_RESULTS: files.results,
    // Some cases start a program that loads the whole source. The cache spares Node compiling it each time.
    NODE_COMPILE_CACHE: join(scratch, "compile-cache"),
  };
  const finished = await runCommand({ ...command, env }, files.log);
  const lines = textOf(files.results).split("\n").filter(Boolean);
  const results = lines.map((line): CaseResult => JSON.parse(line));
  const [passed, failed, skipped] = ["passed", "failed", "skipped"].map((outcome) =>
    results.filter((result) => result.outcome === outcome),
  );
  const lacking = [...new Set(skipped.map(({ reason }) => String(reason)))].sort();
  const counts = { passed: passed.length, failed: failed.length, skipped: skipped.length, lacking };
  return tallyOf(
    finished,
    counts,
    failed.map(({ name, reason }) => `✖ ${name}\n${reason?.slice(0, 3000)}`).join("\n\n"),
  );
}

/** Checks tests/types and the examples against the built declarations, and the conformance cases against the source. */
export async function runTypes({ scratch }: Setting): Promise<Tally> {
  const failures: string[] = [];
  const projects = ["tests/types", "tests/conformance"];
  for (const project of projects) {
    const words = [process.execPath, "node_modules/typescript/bin/tsc", "--project", project];
    const { ok, output } = await runCommand({ words }, filesForRun(scratch).log);
    if (!ok) failures.push(output);
  }
  return { passed: projects.length - failures.length, failed: failures.length, skipped: 0, details: failures.join("") };
}

export function testFilesOf(suite: string): string[] {
  return globSync(`tests/${suite}/**/*.test.ts`, { exclude: ["**/fixtures", "**/node_modules"] }).sort();
}

export async function runSuite(suite: string, { scratch, text }: Setting): Promise<Tally> {
  const files = filesForRun(scratch);
  const flags = [
    "--test",
    "--test-concurrency=1",
    ...["--test-reporter=spec", "--test-reporter-destination=stdout"],
    ...["--test-reporter=tap", `--test-reporter-destination=${files.results}`],
    ...(text ? [`--test-name-pattern=${text.replace(/[^\w ]/g, "\\$&")}`] : []),
  ];
  const finished = await runCommand({ words: [process.execPath, ...flags, ...testFilesOf(suite)] }, files.log);
  const report = textOf(files.results);
  const count = (name: string): number => Number(new RegExp(`^# ${name} (\\d+)$`, "m").exec(report)?.[1] ?? 0);
  const counts = { passed: count("pass"), failed: count("fail") + count("cancelled"), skipped: count("skipped") };
  const { output } = finished;
  return tallyOf(finished, counts, output.slice(Math.max(0, output.indexOf("✖ failing tests:"))));
}
