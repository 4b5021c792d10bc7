import { fromPosted, toPosted } from "../../src/protocol/posted.ts";
import type { Backend } from "../adapter.ts";
import { builtIn } from "../hosts/built_in.ts";
import { platform } from "../hosts/current_platform.ts";
import { LONGEST_KILL_MS, workerScript } from "./boot.ts";

/** `node:worker_threads`, which all three runtimes have. */
export const threadBackend: Backend = {
  name: "thread",
  capabilities: {
    isolated: true,
    sharedMemory: true,
    env: platform.threadsTakeEnv,
    cpuIds: false,
    maxMemoryMb: platform.threadsLimitMemory,
  },
  start({ env, maxMemoryMb }, events) {
    const worker = new (builtIn("node:worker_threads").Worker)(workerScript("thread"), {
      eval: true,
      ...platform.threadOptions(),
      ...(env && { env: { ...process.env, ...env } }),
      ...(maxMemoryMb && { resourceLimits: { maxOldGenerationSizeMb: maxMemoryMb } }),
    });
    let isOver = false;
    let cause: unknown;
    worker.on("message", (messages) => isOver || events.messages(fromPosted(messages)));
    worker.on("error", (error) => {
      cause = error;
    });
    worker.on("exit", (exitCode) => {
      if (isOver) return;
      isOver = true;
      events.exit({ exitCode, signal: null, cause });
    });
    return {
      send: (messages, transfer) => worker.postMessage(toPosted(messages), transfer),
      keepAlive: (on) => (on ? worker.ref() : worker.unref()),
      kill() {
        if (isOver) return Promise.resolve();
        isOver = true;
        return new Promise((resolve) => {
          const finish = (): void => {
            clearTimeout(timer);
            worker.unref();
            resolve();
          };
          const timer = setTimeout(finish, LONGEST_KILL_MS);
          Promise.resolve(worker.terminate()).then(finish, finish);
        });
      },
    };
  },
};
