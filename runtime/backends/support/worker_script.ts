import { runtimeName } from "../../hosts/built_in.ts";
import { host } from "../../hosts/host.ts";
import type { StartSettings } from "../../worker/worker_end.ts";
import { WORKER_SOURCE } from "../worker_source.ts";

/** The worker's code as a script. It talks to the caller through the `workerEnd` of the backend file with this name. */
export function workerScript<Settings extends StartSettings>(backend: string, settings: Settings): string {
  return `(function(){${WORKER_SOURCE}allcoresWorker.main("${backend}",${JSON.stringify(settings)})})()\n//# sourceURL=allcores-worker`;
}

/** The same for a thread. Its `sourceURL` marks our frames in a stack, but Deno and Bun read that only inside `eval`. */
export function threadScript(backend: string, settings: StartSettings): string {
  const script = workerScript(backend, { ...settings, preloads: host.threadPreloads() });
  return runtimeName === "node" ? script : `(0,eval)(${JSON.stringify(script)})`;
}
