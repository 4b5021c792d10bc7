/** `node:` modules are fetched when needed and never imported, so users' bundlers have nothing to resolve. */
export const builtIn: typeof process.getBuiltinModule = (id: string) => process.getBuiltinModule(id) as never;

export const runtimeName: "node" | "deno" | "bun" =
  "Deno" in globalThis ? "deno" : "Bun" in globalThis ? "bun" : "node";

export const isLinux: boolean = process.platform === "linux";
export const isWindows: boolean = process.platform === "win32";

export function pathOfFile(file: string): string {
  return file.startsWith("file:") ? builtIn("node:url").fileURLToPath(file) : file;
}

export function urlOfFile(file: string): string {
  return /^[a-z][a-z\d+.-]+:/i.test(file) ? file : builtIn("node:url").pathToFileURL(file).href;
}

/** Whether this runtime's own version is at least `version`, such as "2.9.2". */
export function isAtLeast(version: string): boolean {
  const own = (process.versions[runtimeName] ?? "").split(".").map((part) => Number.parseInt(part, 10));
  const differences = version.split(".").map((part, i) => own[i] - Number(part));
  return (differences.find((difference) => difference !== 0) ?? 0) >= 0;
}
