import { builtIn, isAtLeast, isWindows } from "./built_in.ts";
import { COMMON_MODULES, commonHost } from "./common.ts";
import { absoluteSpecifier, type Flag, fromStartFolder, parseFlags, valuesOf, wordsOf } from "./flags.ts";
import { trackInherited } from "./inherited.ts";
import type { Host } from "./interface.ts";
import { readText } from "./source_files.ts";

/** These choose what to run and where, take a port or a file that the program has, or would read its variables again. */
const HARMFUL =
  /^(-(e|p|F)|--(eval|print|check|interactive|hot|cwd|filter|workspaces|parallel|sequential|env-file|(inspect|watch|cron|cpu-prof|heap-prof|aot)(-.*)?))$/;

const workerFlags = (): Flag[] => parseFlags(process.execArgv).filter(([name]) => !HARMFUL.test(name));

/** The preloads of `bunfig.toml`. Bun runs them in a process, but not in a thread. */
function configuredPreloads(): string[] {
  const file = fromStartFolder(valuesOf(workerFlags(), /^(-c|--config)$/)[0] ?? "bunfig.toml");
  const text = builtIn("node:fs").existsSync(file) ? readText(file) : undefined;
  if (!text?.includes("preload")) return [];
  const { TOML } = Reflect.get(globalThis as object, "Bun");
  return [(TOML.parse(text) as { preload?: string | string[] }).preload ?? []].flat();
}

/** Bun 1.3 leaves `TZ` and a few others out of `Object.keys(process.env)`. */
function readEnv(): Record<string, string> {
  const { env } = process;
  const copy: Record<string, string> = {};
  for (const name of Object.getOwnPropertyNames(env)) if (env[name] !== undefined) copy[name] = env[name];
  return copy;
}

export const bun: Host = {
  ...commonHost,
  dropsTailCalls: true,
  env: (name) => process.env[name],
  cores: () => navigator.hardwareConcurrency,
  builtInModulesInUse: () => COMMON_MODULES,
  inherited: trackInherited(readEnv),
  startThread: (script, options) => new (builtIn("node:worker_threads").Worker)(script, options),
  threadPreloads: () =>
    [...configuredPreloads(), ...valuesOf(workerFlags(), /^(-r|--(preload|require|import))$/)].map(absoluteSpecifier),
  // Before 1.5, Bun closes an extra pipe again at garbage collection, when its number may be one of the program's files.
  hasExtraPipes: () => !isWindows && isAtLeast("1.5"),
  // BUN_BE_BUN makes a compiled program act as Bun itself, and not run its main again.
  processCommand: (script) => ({ args: [...wordsOf(workerFlags()), "-e", script], env: { BUN_BE_BUN: "1" } }),
  keepWebWorkerAlive(worker, on) {
    (worker as Worker & Record<"ref" | "unref", () => void>)[on ? "ref" : "unref"]();
  },
};
