/** What the engine needs from the runtime on the caller's side. */
import { processWide } from "../../src/base/process_wide.ts";
import { builtIn, pathOfFile, runtimeName } from "./built_in.ts";
import { cpuQuota } from "./cpu_quota.ts";
import { platform } from "./current_platform.ts";
import { bundles, findFile, loadedFiles, readText } from "./source_files.ts";
import { readStack } from "./stack.ts";

export interface Host {
  /** Calls back on a later turn of the event loop, after all microtasks. */
  defer(callback: () => void): void;
  /** A timer that does not keep the program alive. The function returned cancels it. */
  backgroundTimer(callback: () => void, ms: number): () => void;
  /** Never prompts for a permission. */
  env(name: string): string | undefined;
  cores(): number;
  write(stream: "stdout" | "stderr", data: string | Uint8Array): void;
  /** An error or any other value, as the console would show it. */
  inspect(value: unknown): string;
  onExit(callback: () => void): void;
  isInWorker(): boolean;
  builtInModule(name: string): unknown;
  builtInModulesInUse(): string[];
  /** One of our dependencies, loaded at once; undefined where that takes `import()`. */
  requireDependency(name: string): unknown;
  /** The library's main module, unless it has been bundled into the user's program. */
  libraryFile(): string | undefined;
  /** Whether `return f()` leaves no frame on the stack. */
  readonly dropsTailCalls: boolean;
  readStack: typeof readStack;
  readText: typeof readText;
  findFile: typeof findFile;
  loadedFiles: typeof loadedFiles;
  bundles: typeof bundles;
}

/** This file, unless it has been bundled into the user's program, beside which a dependency could be any version. */
function installedFile(): string | undefined {
  const [script] = readStack(new Error()).scripts;
  // Bun's frames name a bundle's sources, and so cannot show that this file is in one.
  const file = bundles().length > 0 && !loadedFiles().includes(script) ? undefined : script;
  if (file === undefined || /[\\/](allcores[\\/]dist[\\/]mod\.c?js|runtime[\\/]hosts[\\/]host\.[tj]s)$/.test(file))
    return file;
  // A linked or renamed copy shows by its manifest.
  const manifest = file.replace(/dist[\\/]mod\.c?js$/, "package.json");
  return manifest !== file && /"name":\s*"allcores"/.test(readText(manifest) ?? "") ? file : undefined;
}

let cores: number | undefined;

export const host: Host = {
  defer: (callback) => void setImmediate(callback),
  backgroundTimer(callback, ms) {
    const timer = builtIn("node:timers").setTimeout(callback, ms).unref();
    return () => builtIn("node:timers").clearTimeout(timer);
  },
  env: (name) => platform.env(name),
  cores() {
    // Deno and Bun count the quota themselves.
    cores ??= Math.max(
      1,
      Math.min(platform.cores(), runtimeName === "node" && process.platform === "linux" ? cpuQuota() : Infinity),
    );
    return cores;
  },
  write: (stream, data) => void process[stream].write(data),
  inspect: (value) => builtIn("node:util").inspect(value),
  onExit: (callback) => void process.on("exit", callback),
  isInWorker: () => processWide("worker", () => ({ isWorker: false })).isWorker,
  builtInModule: (name) => builtIn(name),
  builtInModulesInUse: () => platform.builtInModulesInUse(),
  libraryFile: () => installedFile()?.replace(/(runtime[\\/]hosts[\\/]host|\w+)(\.\w+)$/, "mod$2"),
  dropsTailCalls: runtimeName === "bun",
  readStack,
  readText,
  findFile,
  loadedFiles,
  bundles,
  requireDependency(name) {
    try {
      const file = installedFile();
      const path = file && pathOfFile(file);
      const isAllowed = path && platform.mayRead(path.replace(/(node_modules|runtime)[\\/].*$/, ""));
      return isAllowed ? builtIn("node:module").createRequire(path)(name) : undefined;
    } catch {
      return undefined;
    }
  },
};
