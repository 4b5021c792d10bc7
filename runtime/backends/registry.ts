import type { Backend } from "../adapter.ts";
import { runtimeName } from "../hosts/built_in.ts";
import { host } from "../hosts/host.ts";
import { inlineBackend } from "./inline.ts";
import { processBackend } from "./process.ts";
import { threadBackend } from "./thread.ts";
import { webBackend } from "./web.ts";

/** The built-in backends, by the name that the `backend` option takes. One that this runtime lacks is undefined. */
export const backends = {
  thread: threadBackend,
  web: host.keepWebWorkerAlive ? webBackend : undefined,
  process: processBackend,
  inline: inlineBackend,
};

export type BackendName = keyof typeof backends;

/** This runtime's best threads. Bun starts a Web Worker in half the time of a `worker_threads` one. */
export const bestThreads: Backend = runtimeName === "bun" ? webBackend : threadBackend;
