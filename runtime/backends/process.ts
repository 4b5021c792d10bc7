import type { ChildProcess } from "node:child_process";
import type { Socket } from "node:net";
import type { FromWorker } from "../../src/protocol/messages.ts";
import type { Backend, WorkerExit, WorkerSpec } from "../adapter.ts";
import { builtIn, isLinux } from "../hosts/built_in.ts";
import { host } from "../hosts/host.ts";
import { writeFully } from "../hosts/write_fully.ts";
import { type ProcessSettings, startWatchdog } from "../worker/watchdog.ts";
import type { WorkerEnd } from "../worker/worker_end.ts";
import { FROM_WORKER_FD, fromPipe, TO_WORKER_FD, toPipe } from "./support/pipe.ts";
import { workerScript } from "./support/worker_script.ts";

/** How long to wait, after an exit, for the rest of what the worker wrote. Its own children may hold the pipe open. */
const LAST_WORDS_MS = 200;

const children = new Set<ChildProcess>();
let killsOnExit = false;

/** The worker's code comes down the pipe, since it is too long for a command line on some systems. */
function bootScript(length: number, maxMemoryMb: number | undefined): string {
  const settings = JSON.stringify({ parent: process.pid, maxMemoryMb });
  return `{process.on("SIGINT",()=>{});globalThis.allcoresProcess=${settings};
    const fs=process.getBuiltinModule("node:fs"),code=Buffer.alloc(${length});
    for(let at=0;at<${length};){try{at+=fs.readSync(${TO_WORKER_FD},code,at,${length}-at,null)||process.exit(1)}
    catch(error){if(error.code!=="EAGAIN")throw error}}(0,eval)(code.toString())}`.replace(/\n\s*/g, "");
}

function spawnWorker({ env, cpuIds, maxMemoryMb }: WorkerSpec, codeLength: number): ChildProcess {
  const command = host.processCommand(bootScript(codeLength, maxMemoryMb));
  const words = [...(cpuIds ? ["taskset", "--cpu-list", cpuIds.join()] : []), process.execPath, ...command.args];
  // The test runner's variable would make a worker print its protocol.
  const { NODE_TEST_CONTEXT: _, ...inherited } = process.env;
  return builtIn("node:child_process").spawn(words[0], words.slice(1), {
    stdio: ["ignore", "inherit", "inherit", "pipe", "pipe"],
    env: { ...inherited, ...command.env, ...env },
    windowsHide: true,
  });
}

function cannotPin(why: string, options?: ErrorOptions): WorkerExit {
  return { exitCode: null, signal: null, cause: new Error(`Cannot pin a worker: ${why}`, options) };
}

function track(child: ChildProcess): void {
  children.add(child);
  if (killsOnExit) return;
  killsOnExit = true;
  process.on("exit", () => {
    for (const each of children) each.kill("SIGKILL");
  });
}

/** Child processes of the same runtime, with a pipe each way. */
export const processBackend: Backend = {
  name: "process",
  capabilities: {
    isolated: true,
    sharedMemory: false,
    env: true,
    cpuIds: isLinux,
    maxMemoryMb: true,
  },
  start(spec, events) {
    const code = Buffer.from(workerScript("process"));
    const child = spawnWorker(spec, code.length);
    const [input, output] = [child.stdio?.[TO_WORKER_FD], child.stdio?.[FROM_WORKER_FD]] as (Socket | undefined)[];
    track(child);
    let isOver = false;
    let hasSpoken = false;
    const { promise: gone, resolve } = deferred();
    const finish = (exit: WorkerExit): void => {
      children.delete(child);
      input?.destroy();
      output?.destroy();
      resolve();
      if (isOver) return;
      isOver = true;
      events.exit(exit);
    };

    // A broken pipe means that the worker is dead, and its exit says more.
    for (const pipe of [input, output]) pipe?.on("error", () => {});
    output?.on(
      "data",
      fromPipe<FromWorker>((messages) => isOver || events.messages(messages)),
    );
    output?.once("data", () => {
      hasSpoken = true;
    });
    child.on("error", (cause) =>
      finish(
        spec.cpuIds
          ? cannotPin("taskset did not start. Install util-linux", { cause })
          : { exitCode: null, signal: null, cause },
      ),
    );
    child.on("exit", (exitCode, signal) => {
      const end = (): void => {
        clearTimeout(timer);
        const isUnpinned = spec.cpuIds && !hasSpoken && exitCode === 1;
        finish(isUnpinned ? cannotPin(`cpuIds has ${spec.cpuIds}, which taskset refused`) : { exitCode, signal });
      };
      const timer = setTimeout(end, LAST_WORDS_MS);
      if (isOver || !output || output.readableEnded || output.destroyed) end();
      else output.on("end", end);
    });
    input?.write(code);

    const keepAlive = (on: boolean): void => {
      for (const handle of [child, input, output]) handle?.[on ? "ref" : "unref"]?.();
    };
    return {
      send(messages) {
        for (const piece of toPipe(messages)) input?.write(piece);
      },
      keepAlive,
      kill() {
        if (!isOver) {
          isOver = true;
          keepAlive(true);
          // There is nothing for SIGTERM to save: `exit` has run by now, or the worker is stuck.
          child.kill("SIGKILL");
        }
        return gone;
      },
    };
  },
};

function deferred(): { promise: Promise<void>; resolve: () => void } {
  let resolve = (): void => {};
  const promise = new Promise<void>((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

export const workerEnd: WorkerEnd = (receive) => {
  const { exit } = process;
  const input = new (builtIn("node:net").Socket)({ fd: TO_WORKER_FD, readable: true, writable: false });
  input.on("data", fromPipe(receive));
  for (const event of ["end", "error"]) input.on(event, () => exit(0));
  return {
    isThread: false,
    // Written at once, since the task that follows may never let the event loop turn.
    post(messages) {
      for (const piece of toPipe(messages)) if (!writeFully(FROM_WORKER_FD, piece)) exit(0);
    },
    // After output is redirected: a new thread opens stdout, which would make that pipe non-blocking for the parent too.
    onReady: () => startWatchdog(Reflect.get(globalThis, "allcoresProcess") as ProcessSettings),
  };
};
