import { WORKER_SOURCE } from "./worker_source.ts";

/** The worker's code as a script that runs it with the given way of talking to the caller. */
export function workerScript(transport: "thread" | "web" | "process"): string {
  return `(function(){${WORKER_SOURCE}allcoresWorker.main("${transport}")})()\n//# sourceURL=allcores-worker`;
}

/** Deno never answers the termination of a thread that is in a busy loop, so the wait for it has an end. */
export const LONGEST_KILL_MS = 1000;
