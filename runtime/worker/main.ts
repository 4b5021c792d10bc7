/** What every worker runs. `scripts/worker_bundle.ts` bundles it, with each backend's `workerEnd`, into `worker_source.ts`. */
import { processWide } from "../../src/base/process_wide.ts";
import { Thrown } from "../../src/codec/packet.ts";
import type { ToWorker } from "../../src/protocol/messages.ts";
import { WorkerServer } from "../../src/worker/serve.ts";
import { runtimeName } from "../hosts/built_in.ts";
import { fromStartFolder } from "../hosts/flags.ts";
import { redirectOutput } from "./console.ts";
import { createWorkerHost } from "./host.ts";
import { createInherit } from "./inherit.ts";
import { importFrom } from "./modules.ts";
import type { StartSettings, WorkerEnd } from "./worker_end.ts";

/** Tells the caller of an uncaught error or an exit, in the same form on every runtime. */
function reportFatalities(server: WorkerServer, isThread: boolean): void {
  for (const event of ["uncaughtException", "unhandledRejection"] as const) {
    process.on(event, (error: unknown) => {
      // A task that listens for these itself has chosen to go on.
      if (process.listenerCount(event) === 1) server.fail(1, new Thrown(error));
    });
  }
  if (!isThread) return;
  // Under `bun test` a Web Worker's uncaught error passes `process` by, and reaches the caller only as text.
  if (runtimeName === "bun") addEventListener("error", ({ error }) => server.fail(1, new Thrown(error)));
  // A Web Worker on Deno exits with no event.
  const exits: [unknown, string][] = [
    [process, "exit"],
    [Reflect.get(globalThis as object, "Deno"), "exit"],
    [globalThis, "close"],
  ];
  for (const [owner, name] of exits as [Record<string, (code?: number) => void> | undefined, string][]) {
    const original = owner?.[name];
    if (typeof original !== "function") continue;
    Reflect.set(owner as object, name, (code?: number): void => {
      server.fail(Number(code ?? 0));
      original.call(owner, code);
    });
  }
}

export function runWorker<Settings extends StartSettings>(workerEnd: WorkerEnd<Settings>, settings: Settings): void {
  processWide("worker", () => ({ isWorker: false })).isWorker = true;
  const { preloads = [], fixedEnv } = settings;
  /** The caller's messages wait here until the preloads have run. */
  let held: ToWorker[][] | undefined = preloads.length > 0 ? [] : undefined;
  const receive = (messages: ToWorker[]): void => void (held ? held.push(messages) : server.receive(messages));
  const { post, isThread, onReady } = workerEnd(receive, settings);
  const server = new WorkerServer(post, createWorkerHost(isThread, createInherit(isThread, fixedEnv)));
  redirectOutput((stream, data) => server.output(stream, data), isThread);
  reportFatalities(server, isThread);
  onReady?.();

  const preload = async (waiting: ToWorker[][]): Promise<void> => {
    for (const specifier of preloads) await importFrom(fromStartFolder("[preload]"), specifier);
    held = undefined;
    waiting.forEach(receive);
  };
  if (held) preload(held).catch((error) => server.fail(1, new Thrown(error)));
}
