import { COMMON_MODULES, type Platform } from "./platform.ts";

export const bun: Platform = {
  env: (name) => process.env[name],
  mayRead: () => true,
  cores: () => navigator.hardwareConcurrency,
  builtInModulesInUse: () => COMMON_MODULES,
  threadOptions: () => ({}),
  threadsLimitMemory: false,
  threadsTakeEnv: true,
  // BUN_BE_BUN makes a compiled program act as Bun itself, and not run its main again.
  processCommand: (script) => ({ args: ["-e", script], env: { BUN_BE_BUN: "1" } }),
  keepWebWorkerAlive(worker, on) {
    (worker as Worker & Record<"ref" | "unref", () => void>)[on ? "ref" : "unref"]();
  },
};
