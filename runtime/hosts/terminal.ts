/** What progress bars and tasks' output need from the host: its streams, whether to use colour, and notice of other output. */

import { microtask } from "../../src/base/clock.ts";
import { builtIn, runtimeName } from "./built_in.ts";
import { host } from "./host.ts";
import { writeFully } from "./write_fully.ts";

/** Where a progress bar can be written. `process.stdout` and `fs.createWriteStream()` fit. */
export interface TextStream {
  /** Takes the text. */
  write(text: string): unknown;
  /** True for a terminal, where the bar is redrawn in place. */
  readonly isTTY?: boolean;
  /** The terminal's width. */
  readonly columns?: number;
  /** The terminal's height. */
  readonly rows?: number;
}

const { Deno: deno } = globalThis as { Deno?: { noColor: boolean; stdout: object; stderr: object } };

export function standardStream(name: "stdout" | "stderr"): TextStream {
  return process[name];
}

export function canRedraw(stream: TextStream): boolean {
  return stream.isTTY === true && host.env("TERM") !== "dumb";
}

export function wantsColour(): boolean {
  return deno ? !deno.noColor : !process.env.NO_COLOR;
}

/** Whether what is written to `stream` lands on the screen that stdout and stderr share. */
export function isOwnScreen(stream: TextStream): boolean {
  return (stream === process.stderr || stream === process.stdout) && stream.isTTY === true;
}

const ignore = (): void => {};

/** Lets a program that listens for it learn that its reader has gone. */
function tellListeners(stream: NodeJS.WriteStream, error: unknown): void {
  microtask(() => stream.listenerCount("error") > 0 && stream.emit("error", error));
}

/** Writes as `console` does: a closed pipe or a full disk loses the text and harms nothing else. */
export function writeQuietly(stream: TextStream, text: string): void {
  try {
    if (stream !== process.stderr && stream !== process.stdout) return void stream.write(text);
    const standard = stream as NodeJS.WriteStream;
    standard.write(text, (error) => {
      // Another listener is no help: the one that Node adds for each thread's output throws the error on.
      if (error && !standard.listeners("error").includes(ignore)) standard.once("error", ignore);
    });
  } catch (error) {
    // Deno 2.5 throws where the others emit an event.
    if (stream === process.stderr || stream === process.stdout) tellListeners(stream as NodeJS.WriteStream, error);
  }
}

/** Waits for a full pipe, where a plain write would be queued and then dropped by `process.exit()`. */
export function writeNow(name: "stdout" | "stderr", data: string | Uint8Array): void {
  const stream = process[name];
  // Bun's streams cannot be made to wait, so this bypasses them, as its console does. A thread's have no descriptor.
  if (runtimeName === "bun" && !stream.isTTY && builtIn("node:worker_threads").isMainThread) {
    const error = writeFully(stream.fd, typeof data === "string" ? Buffer.from(data) : data);
    if (error) tellListeners(stream, error);
    return;
  }
  // Set each time, since any process that shares the pipe can undo it.
  (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(true);
  writeQuietly(stream, data as string);
}

/** Runs `print`, which is about to put `data` on the screen. */
export type OutputGuard = <T>(data: string | Uint8Array, print: () => T) => T;

const CONSOLE_METHODS = {
  stdout: ["log", "info", "debug", "dir", "dirxml", "table", "count", "group", "groupCollapsed", "timeLog", "timeEnd"],
  stderr: ["error", "warn", "trace", "assert"],
};

/** Sends all that the program prints to the terminal through `guard`, until the returned function is called. */
export function guardOutput(guard: OutputGuard): () => void {
  let active = true;
  const restores: (() => void)[] = [];
  const wrap = (owner: object, key: string, printed: (args: unknown[]) => string | Uint8Array): void => {
    const methods = owner as Record<string, (...args: unknown[]) => unknown>;
    const original = methods[key];
    if (typeof original !== "function") return;
    const wrapper = function (this: unknown, ...args: unknown[]): unknown {
      return active ? guard(printed(args), () => original.apply(this, args)) : original.apply(this, args);
    };
    if (!Reflect.set(methods, key, wrapper)) return;
    // Whoever has wrapped the method since then keeps it; ours stays beneath and does nothing.
    restores.push(() => methods[key] === wrapper && Reflect.set(methods, key, original));
  };
  const firstArgument = ([data]: unknown[]) => (typeof data === "string" || data instanceof Uint8Array ? data : "");

  for (const name of ["stdout", "stderr"] as const) {
    if (!process[name].isTTY) continue;
    wrap(process[name], "write", firstArgument);
    // On Deno and Bun the console bypasses process.stdout. It always prints whole lines.
    if (runtimeName !== "node") for (const method of CONSOLE_METHODS[name]) wrap(console, method, () => "\n");
    if (deno) wrap(deno[name], "writeSync", firstArgument);
  }
  return () => {
    active = false;
    for (const restore of restores) restore();
  };
}
