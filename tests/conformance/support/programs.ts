/** Runs the files of programs/ on the runtime under test. */
import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { CaseContext } from "../harness.ts";
import { eventually } from "./checks.ts";
import { runtime } from "./runtime.ts";

export interface Ending {
  /** The exit code, or the signal. */
  status: number | string | null;
  stdout: string;
  stderr: string;
}

export interface Program {
  pid: number;
  /** Comes once every process that holds the program's output has let go of it. */
  ending: Promise<Ending>;
  firstLine(): Promise<string>;
}

/** The default pool has two workers of the backend under test. The program leads a process group, as in a shell. */
export function startProgram(context: CaseContext, name: string, ...args: string[]): Program {
  // Node 20 runs a copy of this tree that is compiled to .js.
  const file = fileURLToPath(new URL(`../programs/${name}${import.meta.url.slice(-3)}`, import.meta.url));
  const { NODE_TEST_CONTEXT: _, ...inherited } = process.env;
  const flags = runtime === "deno" ? ["run", "--allow-all", "--no-lock"] : [];
  const child = spawn(process.execPath, [...flags, file, ...args], {
    env: { ...inherited, ALLCORES_BACKEND: context.backend, ALLCORES_WORKERS: "2", NO_COLOR: "1" },
    stdio: ["ignore", "pipe", "pipe"],
    detached: process.platform !== "win32",
  });
  const pid = child.pid as number;
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
    });
  }
  let isOver = false;
  const ending = new Promise<Ending>((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => {
      isOver = true;
      // Deno 2.5 reports a death by a signal as the code that a shell would give.
      resolve({ status: runtime === "deno" && code === 130 ? "SIGINT" : (code ?? signal), ...output });
    });
  });
  context.defer(() => isOver || process.kill(process.platform === "win32" ? pid : -pid, "SIGKILL"));
  return {
    pid,
    ending,
    async firstLine() {
      await eventually(() => isOver || output.stdout.includes("\n"));
      if (isOver) throw new Error(`${name} ended early: ${output.stderr}`);
      return output.stdout.split("\n")[0];
    },
  };
}
