import type { Worker as Thread, WorkerOptions } from "node:worker_threads";
import type { Inherited } from "../../src/worker/worker_host.ts";
import type { bundles, findFile, loadedFiles, readText } from "./source_files.ts";
import type { readStack } from "./stack.ts";

/** The part of a host that is written once, in `common.ts`. */
export interface CommonHost {
  write(stream: "stdout" | "stderr", data: string | Uint8Array): void;
  /** An error or any other value, as the console would show it. */
  inspect(value: unknown): string;
  /** Whether this code runs in one of our own workers. */
  isInWorker(): boolean;
  builtInModule(name: string): unknown;
  /** Loads one of our dependencies synchronously. Gives undefined where only `import()` can load it. */
  requireDependency(name: string): unknown;
  /** The library's main module, unless it has been bundled into the user's program. */
  libraryFile(): string | undefined;
  readStack: typeof readStack;
  readText: typeof readText;
  findFile: typeof findFile;
  loadedFiles: typeof loadedFiles;
  bundles: typeof bundles;
}

/** What the library needs from the runtime on the caller's side. `node.ts`, `deno.ts` and `bun.ts` each provide one. */
export interface Host extends CommonHost {
  /** Reads a variable. Gives undefined where that would prompt for a permission. */
  env(name: string): string | undefined;
  /** What a call made now passes on to its tasks. It is the same object for as long as nothing has changed. */
  inherited(): Inherited;
  /** How many cores this process may use. */
  cores(): number;
  /** The `node:` modules from which a value in the program may have come. */
  builtInModulesInUse(): string[];
  /** Whether `return f()` leaves no frame on the stack. */
  readonly dropsTailCalls: boolean;
  /** Starts a `worker_threads` thread from a script's text, with the program's flags. May throw. */
  startThread(script: string, options: WorkerOptions): Thread;
  /** The modules that the runtime loaded before the program, and does not load in a thread by itself. */
  threadPreloads(): string[];
  /** Whether a child process can be given pipes beyond stdin, stdout and stderr. */
  hasExtraPipes(): boolean;
  /** The arguments and extra environment with which this runtime runs a script given as text. May throw. */
  processCommand(script: string, maxMemoryMb: number | undefined): { args: string[]; env?: Record<string, string> };
  /** Sets whether a Web Worker keeps the program from ending. Undefined where there are no Web Workers. */
  keepWebWorkerAlive?(worker: Worker, on: boolean): void;
}
