/** Runs fixtures on each runtime, on pipes or in a pseudo-terminal, and waits on what they print. */
import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { isAbsolute } from "node:path";
import type { TestContext } from "node:test";
import { fileURLToPath } from "node:url";
import { executableOf } from "../../scripts/testing/executables.ts";

export const RUNTIMES = ["node", "deno", "bun"] as const;
export type Runtime = (typeof RUNTIMES)[number];

/** Only there to turn a hang into a failure. */
const PATIENCE_MS = 60_000;
const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

export interface RunOptions {
  args?: string[];
  env?: Record<string, string>;
  terminal?: { columns: number; rows: number };
  /** All that Deno is allowed. Whatever else the program asks for shows up as a prompt or an error. */
  permissions?: string[];
}

/** `fixture` is a file in fixtures/ or an absolute path. The program is killed when the test ends. */
export function run(t: TestContext, runtime: Runtime, fixture: string, options: RunOptions = {}): Program {
  const { args = [], env, terminal, permissions = [] } = options;
  const command = [
    ...(terminal ? ["python3", pathOf("in_terminal.py"), String(terminal.columns), String(terminal.rows)] : []),
    executableOf(runtime),
    ...(runtime === "deno" ? ["run", "--no-lock", ...permissions] : []),
    isAbsolute(fixture) ? fixture : pathOf(`fixtures/${fixture}`),
    ...args,
  ];
  const { NO_COLOR, FORCE_COLOR, NODE_TEST_CONTEXT, ...inherited } = process.env;
  const child = spawn(command[0], command.slice(1), {
    env: { ...inherited, TERM: "xterm-256color", DENO_NO_UPDATE_CHECK: "1", ...env },
  });
  t.after(() => void child.kill("SIGKILL"));
  return new Program(child);
}

export class Program {
  stdout = "";
  stderr = "";
  readonly child: ChildProcessWithoutNullStreams;
  /** The exit code, or the signal. */
  status: number | string | undefined;
  readonly #changes = new EventEmitter();

  constructor(child: ChildProcessWithoutNullStreams) {
    this.child = child;
    for (const name of ["stdout", "stderr"] as const) {
      child[name].setEncoding("utf8").on("data", (text) => {
        this[name] += text;
        this.#changes.emit("change");
      });
    }
    child.stdin.on("error", () => {});
    child.on("close", (code, signal) => {
      this.status = code ?? String(signal);
      this.#changes.emit("change");
    });
  }

  /** Lets a fixture that waits on `nextLine()` take its next step. */
  step(): void {
    this.child.stdin.write("\n");
  }

  async until<T>(check: () => T): Promise<NonNullable<T>> {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    for (;;) {
      const found = check();
      if (found) return found;
      if (this.status !== undefined || signal.aborted) {
        throw new Error(`Never saw ${check} (status ${this.status}) in:\n${this.stdout.slice(-1000)}\n${this.stderr}`);
      }
      await once(this.#changes, "change", { signal }).catch(() => {});
    }
  }

  async url(): Promise<string> {
    return (await this.until(() => /(http:\S+)\n/.exec(this.stdout)))[1];
  }

  async ended(): Promise<number | string | undefined> {
    await this.until(() => this.status !== undefined);
    return this.status;
  }
}
