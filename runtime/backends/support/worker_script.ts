import { mayEval } from "../../../src/base/compile_function.ts";
import { host } from "../../hosts/host.ts";
import type { StartSettings } from "../../worker/worker_end.ts";
import { WORKER_SOURCE } from "../worker_source.ts";

/** The worker's code as a script. It talks to the caller through the `workerEnd` of the backend file with this name. */
export function workerScript<Settings extends StartSettings>(backend: string, settings: Settings): string {
  return `(function(){${WORKER_SOURCE}allcoresWorker.main("${backend}",${JSON.stringify(settings)})})()\n//# sourceURL=allcores-worker`;
}

/**
 * The same for a thread, inside `eval`. Only there do Deno and Bun read the `sourceURL` that marks our frames in a
 * stack. And Node parses a thread's script twice, which costs little if that script is one string.
 */
export function threadScript(backend: string, settings: StartSettings): string {
  const script = workerScript(backend, { ...settings, preloads: host.threadPreloads() });
  return mayEval() ? `(0,eval)(${JSON.stringify(script)})` : script;
}
