import { builtIn, isAtLeast, isWindows } from "./built_in.ts";
import { COMMON_MODULES, commonHost } from "./common.ts";
import { absoluteSpecifier, type Flag, parseFlags, valuesOf, wordsOf } from "./flags.ts";
import type { Host } from "./interface.ts";

/** These choose what to run and where, take a port or a file that the program has, or would read its variables again. */
const HARMFUL =
  /^(-(e|p|F)|--(eval|print|check|interactive|hot|cwd|filter|workspaces|parallel|sequential|env-file|(inspect|watch|cron|cpu-prof|heap-prof|aot)(-.*)?))$/;

const workerFlags = (): Flag[] => parseFlags(process.execArgv).filter(([name]) => !HARMFUL.test(name));

export const bun: Host = {
  ...commonHost,
  dropsTailCalls: true,
  env: (name) => process.env[name],
  cores: () => navigator.hardwareConcurrency,
  builtInModulesInUse: () => COMMON_MODULES,
  startThread: (script, options) => new (builtIn("node:worker_threads").Worker)(script, options),
  threadPreloads: () => valuesOf(workerFlags(), /^(-r|--(preload|require|import))$/).map(absoluteSpecifier),
  // Before 1.5, Bun closes an extra pipe again at garbage collection, when its number may be one of the program's files.
  hasExtraPipes: () => !isWindows && isAtLeast("1.5"),
  // BUN_BE_BUN makes a compiled program act as Bun itself, and not run its main again.
  processCommand: (script) => ({ args: [...wordsOf(workerFlags()), "-e", script], env: { BUN_BE_BUN: "1" } }),
  keepWebWorkerAlive(worker, on) {
    (worker as Worker & Record<"ref" | "unref", () => void>)[on ? "ref" : "unref"]();
  },
};
