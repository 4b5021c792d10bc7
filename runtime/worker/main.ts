/** The entry point of every worker. `scripts/build.ts` bundles it into `worker_source.ts`. */
import { processWide } from "../../src/base/process_wide.ts";
import { Thrown } from "../../src/codec/packet.ts";
import type { Post } from "../../src/protocol/channel.ts";
import type { FromWorker, ToWorker } from "../../src/protocol/messages.ts";
import { fromPosted, toPosted } from "../../src/protocol/posted.ts";
import { WorkerServer } from "../../src/worker/serve.ts";
import { FROM_WORKER_FD, fromPipe, TO_WORKER_FD, toPipe } from "../backends/pipe.ts";
import { builtIn, runtimeName } from "../hosts/built_in.ts";
import { writeFully } from "../hosts/write_fully.ts";
import { redirectOutput } from "./console.ts";
import { createWorkerHost } from "./host.ts";
import { type ProcessSettings, startWatchdog } from "./watchdog.ts";

type Transport = (receive: (messages: ToWorker[]) => void) => Post<FromWorker>;

const transports: Record<"thread" | "web" | "process", Transport> = {
  thread(receive) {
    const port = builtIn("node:worker_threads").parentPort as import("node:worker_threads").MessagePort;
    port.on("message", (messages) => receive(fromPosted(messages)));
    return (messages, transfer) => port.postMessage(toPosted(messages), transfer);
  },
  web(receive) {
    const scope = globalThis as unknown as Worker;
    const post = scope.postMessage.bind(scope) as Post<object>;
    scope.addEventListener("message", ({ data }) => receive(fromPosted(data)));
    return (messages, transfer) => post(toPosted(messages), transfer);
  },
  process(receive) {
    const { exit } = process;
    const input = new (builtIn("node:net").Socket)({ fd: TO_WORKER_FD, readable: true, writable: false });
    input.on("data", fromPipe(receive));
    for (const event of ["end", "error"]) input.on(event, () => exit(0));
    // Written at once, since the task that follows may never let the event loop turn.
    return (messages) => {
      for (const piece of toPipe(messages)) if (!writeFully(FROM_WORKER_FD, piece)) exit(0);
    };
  },
};

/** Makes every way of going down known to the caller, in the same form on every runtime. */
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
    [Reflect.get(globalThis, "Deno"), "exit"],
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

export function main(transport: keyof typeof transports): void {
  processWide("worker", () => ({ isWorker: false })).isWorker = true;
  const isThread = transport !== "process";
  const post = transports[transport]((messages) => server.receive(messages));
  const server = new WorkerServer(post, createWorkerHost(isThread));
  redirectOutput((stream, data) => server.output(stream, data), isThread);
  reportFatalities(server, isThread);
  // After the redirect: a new thread opens stdout, which would make the pipe non-blocking for the parent too.
  if (!isThread) startWatchdog(Reflect.get(globalThis, "allcoresProcess") as ProcessSettings);
}
