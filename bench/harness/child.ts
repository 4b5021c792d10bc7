import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import { stripVTControlCharacters } from "node:util";
import { executableOf } from "../../scripts/testing/executables.ts";
import { ANSWER } from "../programs/serve.ts";
import { root } from "./compile.ts";

export const runtimes = ["node", "deno", "bun"] as const;
export type Runtime = (typeof runtimes)[number];

export const MEMORY_LIMIT_MB = 3072;

export interface Launch {
  runtime: Runtime;
  /** The folder of compiled programs. */
  programs: string;
  workers?: number;
  env?: Record<string, string>;
  oneCore?: boolean;
  exposeGc?: boolean;
  /** More flags for V8, on Node and Deno. */
  v8Flags?: string[];
}

/** A child that gave no answer. `brief` fits a table's cell. */
export class Failure extends Error {
  readonly brief: string;

  constructor(brief: string, detail: string) {
    super(detail);
    this.brief = brief;
  }
}

export class Overtime extends Failure {
  readonly seconds: number;

  constructor(seconds: number) {
    super(`over ${seconds} s`, "stopped at the time limit");
    this.seconds = seconds;
  }
}

function statusField(pid: number | undefined, field: string): number {
  try {
    return Number(readFileSync(`/proc/${pid}/status`, "utf8").match(`${field}:\\s*(\\d+)`)?.[1] ?? 0);
  } catch {
    // Only Linux has /proc, and a process may have just ended.
    return 0;
  }
}

function commandFor({ runtime, oneCore, exposeGc, v8Flags = [] }: Launch): string[] {
  const v8 = exposeGc ? ["--expose-gc", ...v8Flags] : v8Flags;
  const flags = {
    node: v8,
    deno: ["run", "--allow-all", "--no-lock", ...(v8.length > 0 ? [`--v8-flags=${v8.join()}`] : [])],
    bun: [],
  }[runtime];
  const pin = oneCore ? ["taskset", "-c", String(statusField(process.pid, "Cpus_allowed_list"))] : [];
  return [...pin, executableOf(runtime), ...flags];
}

/** A measured program in a process of its own, under limits of time and memory. */
export class Child {
  readonly #process: ChildProcessWithoutNullStreams;
  readonly #ended: Promise<Failure | undefined>;
  #onAnswer: (answer: unknown) => void = () => {};
  #stderr = "";

  constructor(launch: Launch, program: string, args: string[] = []) {
    const [command, ...flags] = commandFor(launch);
    const workers = launch.workers ? { ALLCORES_WORKERS: String(launch.workers) } : {};
    this.#process = spawn(command, [...flags, join(launch.programs, `${program}.js`), ...args], {
      cwd: root,
      env: { ...process.env, NO_COLOR: "1", ...workers, ...launch.env },
    });
    this.#ended = new Promise((resolve) => {
      this.#process.on("error", (error) => resolve(new Failure("cannot run", error.message)));
      this.#process.on("close", (code, signal) =>
        resolve(code === 0 ? undefined : this.#crash(signal ?? `exit code ${code}`)),
      );
    });
    // A write to a dead child fails, and its exit already says why.
    this.#process.stdin.on("error", () => {});
    this.#process.stderr.on("data", (data) => {
      this.#stderr = (this.#stderr + data).slice(-8000);
    });
    createInterface({ input: this.#process.stdout }).on("line", (line) => {
      if (line.startsWith(ANSWER)) this.#onAnswer(JSON.parse(line.slice(ANSWER.length)));
    });
  }

  /** Calls one of the program's handlers. */
  ask<T>(name: string, argument: unknown, seconds: number): Promise<T> {
    return this.#limit(seconds, (resolve, reject) => {
      this.#onAnswer = resolve as (answer: unknown) => void;
      this.#ended.then((failure) => reject(failure ?? this.#crash("ended without an answer")));
      this.#process.stdin.write(`${JSON.stringify([name, argument])}\n`);
    });
  }

  /** Waits for the program to end by itself. */
  finish(seconds: number): Promise<void> {
    return this.#limit(seconds, (resolve, reject) =>
      this.#ended.then((failure) => (failure ? reject(failure) : resolve())),
    );
  }

  async stop(): Promise<void> {
    const child = this.#process;
    if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
    await new Promise((resolve) => child.once("exit", resolve).kill("SIGKILL"));
  }

  #crash(fallback: string): Failure {
    const text = stripVTControlCharacters(this.#stderr);
    if (process.env.BENCH_DEBUG) console.error(text);
    const line = text.match(/^(error: .*|[\w.]*(Error|Exception)\b.*: .*)$/m)?.[0] ?? fallback;
    return new Failure("cannot run", line.replaceAll(root, "").slice(0, 200));
  }

  async #limit<T>(
    seconds: number,
    wait: (resolve: (value: T) => void, reject: (failure: Failure) => void) => void,
  ): Promise<T> {
    const { promise, resolve, reject } = Promise.withResolvers<T>();
    const timer = setTimeout(() => reject(new Overtime(seconds)), seconds * 1000);
    const watch = setInterval(() => {
      if (statusField(this.#process.pid, "VmRSS") / 1024 <= MEMORY_LIMIT_MB) return;
      reject(new Failure(`over ${MEMORY_LIMIT_MB / 1024} GB`, "stopped at the memory limit"));
    }, 500);
    wait(resolve, reject);
    try {
      return await promise;
    } catch (failure) {
      await this.stop();
      throw failure;
    } finally {
      clearTimeout(timer);
      clearInterval(watch);
    }
  }
}

/** Starts a program for one answer. */
export async function askOnce<T>(
  launch: Launch,
  program: string,
  name: string,
  argument: unknown,
  seconds: number,
): Promise<T> {
  const child = new Child(launch, program);
  const answer = await child.ask<T>(name, argument, seconds);
  await child.stop();
  return answer;
}
