import type { MessagePort } from "node:worker_threads";
import { clock } from "../../src/base/clock.ts";
import type { FromWorker } from "../../src/protocol/messages.ts";
import type { Backend } from "../adapter.ts";
import { builtIn, runtimeName } from "../hosts/built_in.ts";
import { host } from "../hosts/host.ts";
import type { WorkerEnd } from "../worker/worker_end.ts";
import { fromPort, toPort } from "./support/port.ts";
import { threadScript } from "./support/worker_script.ts";

/** Deno never confirms that a thread in a busy loop has ended, so `kill` waits no longer than this. */
const LONGEST_KILL_MS = 1000;

/** `node:worker_threads`, which all three runtimes have. */
export const threadBackend: Backend = {
  name: "thread",
  capabilities: {
    isolated: true,
    sharedMemory: true,
    inherits: true,
    env: true,
    cpuIds: false,
    maxMemoryMb: runtimeName === "node",
    startBlocks: runtimeName === "deno",
  },
  start({ env, maxMemoryMb }, events) {
    const worker = host.startThread(threadScript("thread", { fixedEnv: env && Object.keys(env) }), {
      eval: true,
      ...(env && { env: { ...process.env, ...env } }),
      ...(maxMemoryMb && { resourceLimits: { maxOldGenerationSizeMb: maxMemoryMb } }),
    });
    let isOver = false;
    let cause: unknown;
    worker.on(
      "message",
      fromPort<FromWorker>((messages) => isOver || events.messages(messages)),
    );
    worker.on("error", (error) => {
      cause = error;
    });
    worker.on("exit", (exitCode) => {
      if (isOver) return;
      isOver = true;
      events.exit({ exitCode, signal: null, cause });
    });
    return {
      send: (messages, transfer) => worker.postMessage(toPort(messages), transfer),
      keepAlive: (on) => (on ? worker.ref() : worker.unref()),
      kill() {
        if (isOver) return Promise.resolve();
        isOver = true;
        return new Promise((resolve) => {
          const finish = (): void => {
            stopTimer();
            worker.unref();
            resolve();
          };
          const stopTimer = clock.timer(LONGEST_KILL_MS, finish);
          Promise.resolve(worker.terminate()).then(finish, finish);
        });
      },
    };
  },
};

export const workerEnd: WorkerEnd = (receive) => {
  const port = builtIn("node:worker_threads").parentPort as MessagePort;
  port.on("message", fromPort(receive));
  return { isThread: true, post: (messages, transfer) => port.postMessage(toPort(messages), transfer) };
};
