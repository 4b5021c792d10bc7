/** Node skips `--import` in a thread that starts from text, so a worker runs those itself, before it loads a module. */
import { builtIn, pathOfFile, runtimeName } from "../hosts/built_in.ts";

const TSX = /^tsx(\/esm)?$|[\\/]tsx[\\/]dist[\\/].*\.mjs$/;

let preloaded: Promise<void> | undefined;
let hasTsxRequire = false;

function preloads(): string[] {
  if (runtimeName !== "node" || builtIn("node:worker_threads").isMainThread) return [];
  const options = (process.env.NODE_OPTIONS ?? "").match(/(?:[^\s"]|"[^"]*")+/g) ?? [];
  const words = [...options.map((word) => word.replaceAll('"', "")), ...process.execArgv];
  return words.flatMap((word, i) => (words[i - 1] === "--import" ? word : (/^--import=(.*)/.exec(word)?.[1] ?? [])));
}

/** A file from which a preload, and its package, can be found. Node found a bare name from the working folder. */
function baseOf(preload: string): string {
  return builtIn("node:path").resolve(/^(file:|\/)/.test(preload) ? pathOfFile(preload) : "[preload]");
}

export function prepareRequire(): void {
  const tsx = hasTsxRequire ? undefined : preloads().find((preload) => TSX.test(preload));
  hasTsxRequire = true;
  if (tsx) builtIn("node:module").createRequire(baseOf(tsx))("tsx/cjs/api").register();
}

export function prepareImport(importIn: (path: string, specifier: string) => Promise<unknown>): Promise<void> {
  preloaded ??= (async () => {
    prepareRequire();
    for (const preload of preloads()) {
      // On Node 20 tsx takes any thread for Node's own loader thread and stays off, unless it is asked through its API.
      const isTsx = TSX.test(preload);
      const module = await importIn(baseOf(preload), isTsx ? "tsx/esm/api" : preload);
      if (isTsx) (module as { register(): void }).register();
    }
  })();
  return preloaded;
}
