import type { Backend } from "../adapter.ts";
import { platform } from "../hosts/current_platform.ts";
import { inlineBackend } from "./inline.ts";
import { processBackend } from "./process.ts";
import { threadBackend } from "./thread.ts";
import { webBackend } from "./web.ts";

/** The built-in backends. One that this runtime lacks is undefined. */
export const backends: Record<"thread" | "process" | "inline", Backend> & { web: Backend | undefined } = {
  thread: threadBackend,
  web: platform.keepWebWorkerAlive ? webBackend : undefined,
  process: processBackend,
  inline: inlineBackend,
};

/** This runtime's best threads. Bun starts a Web Worker in half the time of a `worker_threads` one. */
export const bestThreads: Backend = "Bun" in globalThis ? webBackend : threadBackend;
