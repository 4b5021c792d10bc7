import type { WorkerOptions } from "node:worker_threads";

/** What differs between Node, Deno and Bun on the caller's side. */
export interface Platform {
  /** Never prompts for a permission. */
  env(name: string): string | undefined;
  /** Whether a file can be read with no prompt. */
  mayRead(path: string): boolean;
  cores(): number;
  /** The `node:` modules that the program may hold something of. */
  builtInModulesInUse(): string[];
  threadOptions(): WorkerOptions;
  threadsLimitMemory: boolean;
  threadsTakeEnv: boolean;
  /** The arguments and extra environment with which this runtime runs a script given as text. May throw. */
  processCommand(script: string, maxMemoryMb: number | undefined): { args: string[]; env?: Record<string, string> };
  /** Undefined where there are no Web Workers. */
  keepWebWorkerAlive?(worker: Worker, on: boolean): void;
}

/** Likeliest first. Those that print a warning when loaded are left out. */
export const COMMON_MODULES: string[] =
  `crypto zlib path fs fs/promises os util buffer url events timers/promises timers
  stream stream/promises stream/consumers assert assert/strict querystring string_decoder perf_hooks child_process readline
  readline/promises v8 vm worker_threads net dns dns/promises http https tls module`
    .split(/\s+/)
    .map((name) => `node:${name}`);
