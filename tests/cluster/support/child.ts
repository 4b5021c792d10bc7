/** Programs that tests start, and wait on by what they print. This runs on all three runtimes. */
import { type ChildProcess, spawn } from "node:child_process";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { executableOf, findOldest } from "../../../scripts/testing/executables.ts";

export type Runtime = "node" | "deno" | "bun" | "old deno" | "old bun";
export type Env = Record<string, string | undefined>;

export const ROOT: string = fileURLToPath(new URL("../../../", import.meta.url));
export const IS_FULL: boolean = process.env.ALLCORES_TEST_FULL === "1";
/** The options of a test that only `npm test -- --full` runs. */
export const ONLY_IN_FULL = { skip: !IS_FULL && "runs with --full" };
/** Only there to turn a hang into a failure. */
const PATIENCE_MS = 60_000;

const living = new Set<ChildProcess>();
process.on("exit", () => {
  for (const child of living) child.kill("SIGKILL");
});

export class Child {
  /** Its stdout and stderr together. */
  output = "";
  /** Its exit code, or the signal. */
  readonly ended: Promise<number | string>;
  readonly #process: ChildProcess;
  readonly #watchers = new Set<() => void>();
  #hasEnded = false;

  constructor([command, ...args]: string[], env: Env = {}, cwd: string = ROOT) {
    const { NODE_TEST_CONTEXT, ALLCORES_SECRET, ALLCORES_REDIS, FORCE_COLOR, ...inherited } = process.env;
    const own = Object.entries({ ...inherited, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...env });
    const defined = Object.fromEntries(own.filter(([, value]) => value !== undefined));
    this.#process = spawn(command, args, { cwd, env: defined, stdio: ["ignore", "pipe", "pipe"] });
    living.add(this.#process);
    const note = (text: unknown) => {
      this.output += text;
      for (const watcher of this.#watchers) watcher();
    };
    for (const stream of [this.#process.stdout, this.#process.stderr]) stream?.setEncoding("utf8").on("data", note);
    this.ended = new Promise((resolve) => {
      const end = (status: number | string, text: string) => {
        living.delete(this.#process);
        this.#hasEnded = true;
        note(text);
        resolve(status);
      };
      this.#process.on("error", (error) => end("error", error.message));
      this.#process.on("close", (code, signal) => end(code ?? String(signal), ""));
    });
  }

  get pid(): number {
    return this.#process.pid as number;
  }

  printed(pattern: RegExp): Promise<RegExpExecArray> {
    return new Promise((resolve, reject) => {
      const settle = (match: RegExpExecArray | null) => {
        clearTimeout(timer);
        this.#watchers.delete(look);
        if (match) resolve(match);
        else reject(new Error(`${this.#process.spawnargs[0]} never printed ${pattern}:\n${this.output}`));
      };
      const look = () => {
        const match = pattern.exec(this.output);
        if (match || this.#hasEnded) settle(match);
      };
      const timer = setTimeout(() => settle(null), PATIENCE_MS);
      this.#watchers.add(look);
      look();
    });
  }

  signal(signal: NodeJS.Signals = "SIGKILL"): Promise<number | string> {
    if (!this.#hasEnded) this.#process.kill(signal);
    return this.ended;
  }
}

/** The words that run a file on a runtime. */
export function on(runtime: Runtime, file: string, ...args: string[]): string[] {
  const flags = runtime.endsWith("deno") ? ["run", "--allow-all", "--no-lock"] : [];
  if (runtime === "old deno" || runtime === "old bun") {
    return [findOldest(runtime === "old bun" ? "bun" : "deno"), ...flags, file, ...args];
  }
  // On Deno and Bun, the test that started this program says where its Node is.
  const node = runtime === "node" ? process.env.ALLCORES_TEST_NODE : undefined;
  return [node ?? executableOf(runtime), ...flags, file, ...args];
}
