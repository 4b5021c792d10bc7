import { fromPosted, toPosted } from "../../src/protocol/posted.ts";
import type { Backend } from "../adapter.ts";
import { runtimeName } from "../hosts/built_in.ts";
import { platform } from "../hosts/current_platform.ts";
import { workerScript } from "./boot.ts";

let scriptUrl: string | undefined;

/** Blob URLs fail under `deno compile`, and Bun refuses long `data:` URLs. */
function urlOfScript(): string {
  const script = workerScript("web");
  if (runtimeName === "bun") return URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
  return `data:text/javascript,${encodeURIComponent(script)}`;
}

/** Web Workers, on Deno and Bun. */
export const webBackend: Backend = {
  name: "web",
  capabilities: { isolated: true, sharedMemory: true, env: false, cpuIds: false, maxMemoryMb: false },
  start(_, events) {
    scriptUrl ??= urlOfScript();
    const worker = new Worker(scriptUrl, { type: "module" });
    let isOver = false;
    const kill = async (): Promise<void> => {
      isOver = true;
      platform.keepWebWorkerAlive?.(worker, false);
      worker.terminate();
    };
    const exit = (exitCode: number | null, cause?: unknown): void => {
      if (isOver) return;
      void kill();
      events.exit({ exitCode, signal: null, cause });
    };
    worker.addEventListener("message", ({ data }) => isOver || events.messages(fromPosted(data)));
    worker.addEventListener("error", (event) => {
      event.preventDefault();
      exit(1, event.error ?? new Error(event.message));
    });
    // Only Bun has this event. On Deno the worker itself says that it is exiting.
    worker.addEventListener("close", (event) => exit((event as CloseEvent).code));
    return {
      send: (messages, transfer) => worker.postMessage(toPosted(messages), transfer),
      keepAlive: (on) => platform.keepWebWorkerAlive?.(worker, on),
      kill,
    };
  },
};
