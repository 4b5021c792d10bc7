import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { delimiter, join, resolve } from "node:path";
import { findNode } from "../../../scripts/find_node.mjs";
import { executableOf } from "../../../scripts/testing/executables.ts";

export const ROOT = resolve(import.meta.dirname, "../../..");
/** Only there to turn a hang into a failure. */
const PATIENCE_MS = 300_000;

export const bin = (name: string): string => join(ROOT, "node_modules/.bin", name);

/** The user's PATH, which has none of our dev dependencies. */
const PATH = (process.env.PATH ?? "")
  .split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);

export const node24 = process.execPath;
export const node20 = findNode(20);
export const deno = executableOf("deno");
export const bun = executableOf("bun");
/** A dev dependency's command, on Node 24. */
export const tool = (name: string): string[] => [node24, bin(name)];

export interface Ending {
  status: number | string | null;
  stdout: string;
  stderr: string;
}

export function attempt(cwd: string, [command, ...args]: string[], env: NodeJS.ProcessEnv = {}): Promise<Ending> {
  const { NODE_TEST_CONTEXT: _, ...inherited } = process.env;
  const child = spawn(command, args, {
    cwd,
    env: { ...inherited, PATH, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ALLCORES_WORKERS: "2", ...env },
    stdio: ["ignore", "pipe", "pipe"],
    timeout: PATIENCE_MS,
    killSignal: "SIGKILL",
  });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
    });
  }
  return new Promise((done, fail) => {
    child.on("error", fail).on("close", (code, signal) => done({ status: code ?? signal, ...output }));
  });
}

/** Runs a command that must succeed and end by itself, and gives its output. */
export async function run(cwd: string, command: string[], env?: NodeJS.ProcessEnv): Promise<string> {
  const { status, stdout, stderr } = await attempt(cwd, command, env);
  assert.equal(status, 0, `${command.join(" ")} ended with ${status}:\n${stdout}\n${stderr}`);
  return stdout;
}
