/** `node:` modules are fetched when needed and never imported, so users' bundlers have nothing to resolve. */
export const builtIn: typeof process.getBuiltinModule = (id: string) => process.getBuiltinModule(id) as never;

export const runtimeName: "node" | "deno" | "bun" =
  "Deno" in globalThis ? "deno" : "Bun" in globalThis ? "bun" : "node";

export const isLinux: boolean = process.platform === "linux";

export function pathOfFile(file: string): string {
  return file.startsWith("file:") ? builtIn("node:url").fileURLToPath(file) : file;
}

export function urlOfFile(file: string): string {
  return /^[a-z][a-z\d+.-]+:/i.test(file) ? file : builtIn("node:url").pathToFileURL(file).href;
}
