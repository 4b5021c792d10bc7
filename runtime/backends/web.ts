import type { FromWorker } from "../../src/protocol/messages.ts";
import type { Backend } from "../adapter.ts";
import { runtimeName } from "../hosts/built_in.ts";
import { host } from "../hosts/host.ts";
import type { WorkerEnd } from "../worker/worker_end.ts";
import { fromPort, toPort } from "./support/port.ts";
import { threadScript } from "./support/worker_script.ts";

let scriptUrl: string | undefined;

/** Blob URLs fail under `deno compile`, and Bun refuses long `data:` URLs. */
function urlOfScript(): string {
  const script = threadScript("web", {});
  if (runtimeName === "bun") return URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
  return `data:text/javascript,${encodeURIComponent(script)}`;
}

/** Web Workers, on Deno and Bun. */
export const webBackend: Backend = {
  name: "web",
  capabilities: {
    isolated: true,
    sharedMemory: true,
    inherits: true,
    env: false,
    cpuIds: false,
    maxMemoryMb: false,
    startBlocks: runtimeName === "deno",
  },
  start(_, events) {
    scriptUrl ??= urlOfScript();
    const worker = new Worker(scriptUrl, { type: "module" });
    let isOver = false;
    const kill = async (): Promise<void> => {
      isOver = true;
      host.keepWebWorkerAlive?.(worker, false);
      worker.terminate();
    };
    const exit = (exitCode: number | null, cause?: unknown): void => {
      if (isOver) return;
      void kill();
      events.exit({ exitCode, signal: null, cause });
    };
    const onData = fromPort<FromWorker>((messages) => isOver || events.messages(messages));
    worker.addEventListener("message", ({ data }) => onData(data));
    worker.addEventListener("error", (event) => {
      event.preventDefault();
      exit(1, event.error ?? new Error(event.message));
    });
    // Only Bun has this event. On Deno the worker itself says that it is exiting.
    worker.addEventListener("close", (event) => exit((event as CloseEvent).code));
    return {
      send: (messages, transfer) => worker.postMessage(toPort(messages), transfer),
      keepAlive: (on) => host.keepWebWorkerAlive?.(worker, on),
      kill,
    };
  },
};

export const workerEnd: WorkerEnd = (receive) => {
  const scope = globalThis as unknown as Worker;
  const post = scope.postMessage.bind(scope) as (data: unknown, transfer: ArrayBuffer[]) => void;
  const onData = fromPort(receive);
  scope.addEventListener("message", ({ data }) => onData(data));
  return { isThread: true, post: (messages, transfer) => post(toPort(messages), transfer) };
};
