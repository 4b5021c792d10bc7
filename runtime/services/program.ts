/** The running program, as the `allcores` command, the cluster and the dashboard see it: its name, arguments and end. */
import { builtIn, urlOfFile } from "../hosts/built_in.ts";

export function commandArguments(): string[] {
  return process.argv.slice(2);
}

/** Ends the program once what it has printed is out. */
export function exitProgram(code: number): void {
  process.stdout.write("", () => process.stderr.write("", () => process.exit(code)));
}

/** Calls `listener` on every SIGTERM and Ctrl-C, which then no longer end the program. */
export function onStopSignal(listener: () => void): void {
  for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, listener);
}

/** Reads a variable and removes it, so that child processes do not inherit it. */
export function takeEnv(name: string): string | undefined {
  const value = process.env[name];
  delete process.env[name];
  return value || undefined;
}

export function machineName(): string {
  return builtIn("node:os").hostname();
}

/** A folder, by default the working one, as a URL that ends in a slash. */
export function folderUrl(folder: string | URL = "."): string {
  const text = String(folder);
  const url = text.startsWith("file:") ? text : urlOfFile(builtIn("node:path").resolve(text));
  return url.replace(/\/?$/, "/");
}

export function describeProgram(): { name: string; runtime: string; pid: number } {
  const { bun, deno, node } = process.versions;
  const runtime = bun ? `Bun ${bun}` : deno ? `Deno ${deno}` : `Node ${node}`;
  return { name: process.argv[1]?.split(/[\\/]/).pop() || "program", runtime, pid: process.pid };
}

/** Calls `listener` as the program ends, unless a signal ends it. The returned function removes the listener. */
export function onProgramEnd(listener: () => void): () => void {
  // Deno has no exit event after an uncaught error. A handler may yet catch the error, so this can be a false alarm.
  const events = process.versions.deno ? ["exit", "uncaughtExceptionMonitor"] : ["exit"];
  for (const event of events) process.on(event, listener);
  return () => {
    for (const event of events) process.off(event, listener);
  };
}
