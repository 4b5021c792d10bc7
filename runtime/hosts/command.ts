/** What the `allcores` command and the cluster need to know of, and do to, their own process. */
import { builtIn, urlOfFile } from "./built_in.ts";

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
