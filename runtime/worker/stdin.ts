/** For a worker process whose messages arrive on stdin. A task, or a program that it starts, must not read them. */
import type { Readable } from "node:stream";
import { builtIn } from "../hosts/built_in.ts";

interface SpawnOptions {
  stdin?: unknown;
  stdio?: unknown[];
}

/** `node:child_process` is built on `Deno.Command`, which passes stdin on by default. */
function guardDeno(deno: { Command: new (command: unknown, options?: SpawnOptions) => object }): void {
  deno.Command = class extends deno.Command {
    constructor(command: unknown, options?: SpawnOptions) {
      super(command, (options?.stdin ?? "inherit") === "inherit" ? { ...options, stdin: "null" } : options);
    }
  };
}

/** `node:child_process` is built on these two, which take their options as the first or the second argument. */
function guardBun(bun: Record<string, (...args: unknown[]) => unknown>): void {
  const replace = (stdin: unknown): unknown => (stdin === "inherit" || stdin === 0 ? "ignore" : stdin);
  const withoutStdin = (argument: unknown): unknown => {
    const { stdin, stdio } = Object(argument) as SpawnOptions;
    if (stdio) return { ...(argument as object), stdio: [replace(stdio[0]), ...stdio.slice(1)] };
    return stdin === undefined ? argument : { ...(argument as object), stdin: replace(stdin) };
  };
  for (const name of ["spawn", "spawnSync"]) {
    const original = bun[name];
    Reflect.set(bun, name, (...args: unknown[]) => original(...args.map(withoutStdin)));
  }
}

/** Gives the real stdin, and leaves an empty one in its place. */
export function takeStdin(): Readable {
  const { stdin } = process;
  Object.defineProperty(process, "stdin", { value: builtIn("node:stream").Readable.from([]), configurable: true });
  const [deno, bun] = ["Deno", "Bun"].map((name) => Reflect.get(globalThis as object, name));
  if (deno) guardDeno(deno);
  if (bun) guardBun(bun);
  return stdin;
}
