import { runtimeName } from "../hosts/built_in.ts";
import { WORKER_SOURCE } from "./worker_source.ts";

/** The worker's code as a script that runs it with the given way of talking to the caller. */
export function workerScript(transport: "thread" | "web" | "process"): string {
  const script = `(function(){${WORKER_SOURCE}allcoresWorker.main("${transport}")})()\n//# sourceURL=allcores-worker`;
  // The name marks our frames in a task's stack. Deno and Bun heed it only in evaluated code, which a process's is.
  return runtimeName === "node" || transport === "process" ? script : `(0,eval)(${JSON.stringify(script)})`;
}

/** Deno never answers the termination of a thread that is in a busy loop, so the wait for it has an end. */
export const LONGEST_KILL_MS = 1000;
