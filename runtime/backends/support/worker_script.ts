import { runtimeName } from "../../hosts/built_in.ts";
import { WORKER_SOURCE } from "../worker_source.ts";

/** The worker's code as a script. It talks to the caller through the `workerEnd` of the backend file with this name. */
export function workerScript(backend: string): string {
  return `(function(){${WORKER_SOURCE}allcoresWorker.main("${backend}")})()\n//# sourceURL=allcores-worker`;
}

/** The same for a thread. Its `sourceURL` marks our frames in a stack, but Deno and Bun read that only inside `eval`. */
export function threadScript(backend: string): string {
  const script = workerScript(backend);
  return runtimeName === "node" ? script : `(0,eval)(${JSON.stringify(script)})`;
}
