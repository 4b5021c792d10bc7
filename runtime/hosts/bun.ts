import { COMMON_MODULES, commonHost } from "./common.ts";
import type { Host } from "./interface.ts";

export const bun: Host = {
  ...commonHost,
  dropsTailCalls: true,
  env: (name) => process.env[name],
  cores: () => navigator.hardwareConcurrency,
  builtInModulesInUse: () => COMMON_MODULES,
  threadOptions: () => ({}),
  // BUN_BE_BUN makes a compiled program act as Bun itself, and not run its main again.
  processCommand: (script) => ({ args: ["-e", script], env: { BUN_BE_BUN: "1" } }),
  keepWebWorkerAlive(worker, on) {
    (worker as Worker & Record<"ref" | "unref", () => void>)[on ? "ref" : "unref"]();
  },
};
