import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import type { TestContext } from "node:test";
import { fileURLToPath } from "node:url";
import { executableOf } from "../../scripts/testing/executables.ts";

export const RUNTIMES = ["node", "deno", "bun"] as const;
export type Runtime = (typeof RUNTIMES)[number];
export const PATIENCE = { timeout: 180_000 };

const root = fileURLToPath(new URL("../..", import.meta.url));

export class Example {
  stdout = "";
  stderr = "";
  /** Gives the exit code. */
  readonly ended: Promise<number | null>;
  readonly #child: ChildProcess;

  /** `denoFlags` hold every permission that Deno gets. The example is killed when the test ends. */
  constructor(t: TestContext, runtime: Runtime, denoFlags: string, file: string, ...args: string[]) {
    const flags = { node: [], deno: ["run", "--no-lock", ...denoFlags.split(" ")], bun: ["run"] }[runtime];
    const { NODE_TEST_CONTEXT: _, ...env } = process.env;
    const child = spawn(executableOf(runtime), [...flags, `examples/${file}`, ...args], {
      cwd: root,
      env: { ...env, NO_COLOR: "1", ALLCORES_WORKERS: "2" },
      stdio: ["ignore", "pipe", "pipe"],
    });
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream].setEncoding("utf8").on("data", (text) => {
        this[stream] += text;
        child.emit("output");
      });
    }
    this.#child = child;
    this.ended = once(child, "close").then(([code]) => code);
    t.after(() => void child.kill());
  }

  async printed(pattern: RegExp): Promise<string> {
    for (;;) {
      const found = pattern.exec(this.stdout);
      if (found) return found[0];
      const hasEnded = await Promise.race([once(this.#child, "output").then(() => false), this.ended.then(() => true)]);
      if (hasEnded) throw new Error(`Ended before it printed ${pattern}:\n${this.stdout}${this.stderr}`);
    }
  }
}
