/** Runs the programs in fixtures/, which use the built library. */
import assert from "node:assert/strict";
import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { pathToFileURL } from "node:url";
import { findNode } from "../../../scripts/find_node.mjs";
import { executableOf, findOldest, ROOT } from "../../../scripts/testing/executables.ts";

export const FIXTURES = join(ROOT, "tests/environment/fixtures");
export const LIBRARY = pathToFileURL(join(ROOT, "dist/mod.js")).href;
/** Only there to turn a hang into a failure. */
const PATIENCE_MS = Number(process.env.ALLCORES_TEST_PATIENCE ?? 180_000);

export interface Runtime {
  title: string;
  kind: "node" | "deno" | "bun";
  isOldest: boolean;
  executable: string;
  /** The executable, and the words that come before a program's flags. */
  command: string[];
}

function runtime(kind: Runtime["kind"], executable: string, isOldest = false): Runtime {
  const command = kind === "deno" ? [executable, "run", "--allow-all", "--no-lock"] : [executable];
  return { title: isOldest ? `oldest ${kind}` : kind, kind, isOldest, executable, command };
}

export const RUNTIMES: Runtime[] = (["node", "deno", "bun"] as const).map((kind) => runtime(kind, executableOf(kind)));
if (process.env.ALLCORES_TEST_FULL) {
  RUNTIMES.push(
    runtime("node", findNode(20), true),
    runtime("deno", findOldest("deno"), true),
    runtime("bun", findOldest("bun"), true),
  );
}

export const only = (kind: Runtime["kind"]): Runtime[] => RUNTIMES.filter((each) => each.kind === kind);

export interface Options {
  cwd?: string;
  env?: Record<string, string>;
}

export interface Program {
  child: ChildProcessWithoutNullStreams;
  output: { stdout: string; stderr: string };
  /** Waits until stdout matches. Fails if the program ends first. */
  until(pattern: RegExp): Promise<RegExpExecArray>;
  /** The exit code, or the signal. */
  ending: Promise<number | string>;
}

export function start([file, ...args]: string[], { cwd = FIXTURES, env }: Options = {}): Program {
  const { NODE_TEST_CONTEXT: _, ...inherited } = process.env;
  const child = spawn(file, args, {
    cwd,
    env: { ...inherited, NO_COLOR: "1", ALLCORES_WORKERS: "2", ...env },
    timeout: PATIENCE_MS,
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const ending = once(child, "close").then(([code, signal]) => code ?? signal);
  const until = async (pattern: RegExp): Promise<RegExpExecArray> => {
    for (;;) {
      const match = pattern.exec(output.stdout);
      if (match) return match;
      const next = await Promise.race([once(child.stdout, "data"), ending]);
      assert.ok(Array.isArray(next), `It ended with ${next} before ${pattern}:\n${output.stdout}${output.stderr}`);
    }
  };
  return { child, output, until, ending };
}

/** What a program printed on stdout. It must end by itself, with code 0. */
export async function run(command: string[], options?: Options): Promise<string> {
  const { ending, output } = start(command, options);
  assert.equal(await ending, 0, output.stdout + output.stderr);
  return output.stdout;
}

export async function runForJson(command: string[], options?: Options) {
  return JSON.parse(await run(command, options));
}

export function scratchFolder(context: TestContext): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "allcores-environment-")));
  context.after(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}
