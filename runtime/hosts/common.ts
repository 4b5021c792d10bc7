/** What the three hosts share. */
import { processWide } from "../../src/base/process_wide.ts";
import { builtIn, pathOfFile } from "./built_in.ts";
import type { CommonHost } from "./interface.ts";
import { mayRead } from "./permissions.ts";
import { bundles, findFile, loadedFiles, readText } from "./source_files.ts";
import { readStack } from "./stack.ts";

/** For a runtime that cannot list the modules it has loaded. Likeliest first, without those that warn when loaded. */
export const COMMON_MODULES: string[] =
  `crypto zlib path fs fs/promises os util buffer url events timers/promises timers
  stream stream/promises stream/consumers assert assert/strict querystring string_decoder perf_hooks child_process readline
  readline/promises v8 vm worker_threads net dns dns/promises http https tls module`
    .split(/\s+/)
    .map((name) => `node:${name}`);

/** This file's path. Undefined inside a user's bundle, where a dependency found from here could be any version. */
function installedFile(): string | undefined {
  const [script] = readStack(new Error()).scripts;
  // Bun's frames name a bundle's sources, and so cannot show that this file is in one.
  const file = bundles().length > 0 && !loadedFiles().includes(script) ? undefined : script;
  if (
    file === undefined ||
    /[\\/](allcores[\\/]dist[\\/](mod|core)\.c?js|runtime[\\/]hosts[\\/]common\.[tj]s)$/.test(file)
  )
    return file;
  // A linked or renamed copy is recognised by its package.json.
  const manifest = file.replace(/dist[\\/](mod|core)\.c?js$/, "package.json");
  return manifest !== file && /"name":\s*"allcores"/.test(readText(manifest) ?? "") ? file : undefined;
}

export const commonHost: CommonHost = {
  write: (stream, data) => void process[stream].write(data),
  inspect: (value) => builtIn("node:util").inspect(value),
  isInWorker: () => processWide("worker", () => ({ isWorker: false })).isWorker,
  builtInModule: (name) => builtIn(name),
  libraryFile: () => installedFile()?.replace(/(runtime[\\/]hosts[\\/]common|\w+)(\.\w+)$/, "mod$2"),
  readStack,
  readText,
  findFile,
  loadedFiles,
  bundles,
  requireDependency(name) {
    try {
      const file = installedFile();
      const path = file && pathOfFile(file);
      const isAllowed = path && mayRead(path.replace(/(node_modules|runtime)[\\/].*$/, ""));
      const loaded = isAllowed ? builtIn("node:module").createRequire(path)(name) : {};
      // Outside a project, Deno 2.5 takes a CommonJS file for an ES module, which then exports nothing.
      return typeof loaded === "function" || Object.keys(loaded).length > 0 ? loaded : undefined;
    } catch {
      return undefined;
    }
  },
};
