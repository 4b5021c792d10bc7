/**
 * Child processes of the same runtime, with a pipe each way. The pipes are descriptors 3 and 4, which nothing else uses.
 * Where a runtime cannot pass those on, they are stdin and stderr, which every runtime can.
 */
import type { ChildProcess } from "node:child_process";
import type { Socket } from "node:net";
import type { Readable } from "node:stream";
import { clock, microtask } from "../../src/base/clock.ts";
import { withRealNextTick } from "../../src/base/real_timers.ts";
import type { FromWorker } from "../../src/protocol/messages.ts";
import type { Backend, Link, LinkEvents, WorkerExit, WorkerSpec } from "../adapter.ts";
import { builtIn, isLinux, isWindows, runtimeName } from "../hosts/built_in.ts";
import { START_FOLDER } from "../hosts/flags.ts";
import { host } from "../hosts/host.ts";
import { mayRead } from "../hosts/permissions.ts";
import { writeNow } from "../hosts/terminal.ts";
import { writeFully } from "../hosts/write_fully.ts";
import { takeStdin } from "../worker/stdin.ts";
import { startWatchdog, type WatchdogSettings } from "../worker/watchdog.ts";
import type { StartSettings, WorkerEnd } from "../worker/worker_end.ts";
import { fromPipe, toPipe } from "./support/pipe.ts";
import { fromRecords, toRecords } from "./support/shared_pipe.ts";
import { workerScript } from "./support/worker_script.ts";

interface ProcessSettings extends StartSettings, WatchdogSettings {
  /** The descriptors on which the worker reads and writes. */
  pipes: [input: number, output: number];
}

const STDIN = 0;
const STDERR = 2;
/** How long to wait, after an exit, for the rest of what the worker wrote. Its own children may hold the pipe open. */
const LAST_OUTPUT_MS = 200;
const LONGEST_KILL_MS = 2000;
/** Windows has no signals. A process that is killed or aborts there just has one of these exit codes. */
const WINDOWS_SIGNALS: Record<number, string> = { 1: "SIGKILL", 134: "SIGABRT" };

const children = new Set<ChildProcess>();
let killsOnExit = false;

/** Reads the worker's code from the pipe, since it is too long for a command line on some systems, and runs it. */
function bootScript(fd: number): string {
  return `{process.on("SIGINT",()=>{});const fs=process.getBuiltinModule("node:fs"),read=(length)=>{
    const bytes=Buffer.alloc(length);for(let at=0;at<length;){
    try{at+=fs.readSync(${fd},bytes,at,length-at,null)||process.exit(1)}catch(error){if(error.code!=="EAGAIN")throw error}}
    return bytes};let run=eval;try{run("")}catch{run=process.getBuiltinModule("node:vm").runInThisContext}
    run(read(read(4).readUInt32LE()).toString())}`.replace(/\n\s*/g, "");
}

/** Relative paths in the program's flags mean the folder in which it started. The worker moves on with its first call. */
function startFolder(): string | undefined {
  const isReadable =
    START_FOLDER && mayRead(START_FOLDER) && process.permission?.has("fs.read", START_FOLDER) !== false;
  return isReadable && builtIn("node:fs").existsSync(START_FOLDER as string) ? START_FOLDER : undefined;
}

function spawnWorker({ env, cpuIds, maxMemoryMb }: WorkerSpec, pipes: ProcessSettings["pipes"]): ChildProcess {
  const command = host.processCommand(bootScript(pipes[0]), maxMemoryMb);
  const words = [...(cpuIds ? ["taskset", "--cpu-list", cpuIds.join()] : []), process.execPath, ...command.args];
  // With this variable, a worker would print the protocol of Node's test runner.
  const { NODE_TEST_CONTEXT: _, ...inherited } = process.env;
  const child = builtIn("node:child_process").spawn(words[0], words.slice(1), {
    stdio: pipes[0] === STDIN ? ["pipe", "inherit", "pipe"] : ["ignore", "inherit", "inherit", "pipe", "pipe"],
    cwd: startFolder(),
    env: { ...inherited, ...command.env, ...env },
    windowsHide: true,
  });
  const fixedEnv = ["NODE_TEST_CONTEXT", ...Object.keys({ ...command.env, ...env })];
  const settings: ProcessSettings = { parent: process.pid, maxMemoryMb, fixedEnv, pipes };
  const code = Buffer.from(`....${workerScript("process", settings)}`);
  code.writeUInt32LE(code.length - 4);
  // A broken pipe means that the worker is dead, and its exit says more.
  for (const fd of pipes) child.stdio?.[fd]?.on("error", () => {});
  (child.stdio?.[pipes[0]] as Socket | undefined)?.write(code);
  return child;
}

/** The signal behind an exit code that the worker did not choose. Deno 2.5 reports 128 plus its number, as shells do. */
function signalOf(exitCode: number): string | undefined {
  if (isWindows) return WINDOWS_SIGNALS[exitCode];
  if (runtimeName !== "deno") return undefined;
  return Object.entries(builtIn("node:os").constants.signals).find(([, number]) => number === exitCode - 128)?.[0];
}

function cannotPin(why: string, options?: ErrorOptions): WorkerExit {
  return { exitCode: null, signal: null, cause: new Error(`Cannot pin a worker: ${why}`, options) };
}

function killOnExit(child: ChildProcess): void {
  children.add(child);
  if (killsOnExit) return;
  killsOnExit = true;
  process.on("exit", () => {
    for (const each of children) each.kill("SIGKILL");
  });
}

function startProcess(spec: WorkerSpec, events: LinkEvents): Link {
  const pipes: ProcessSettings["pipes"] = host.hasExtraPipes() ? [3, 4] : [STDIN, STDERR];
  const child = spawnWorker(spec, pipes);
  const [input, output] = pipes.map((fd) => child.stdio?.[fd]) as (Socket | undefined)[];
  killOnExit(child);
  let isOver = false;
  let hasStarted = false;
  let exitsByItself = false;
  let onGone: () => void;
  const gone = new Promise<void>((resolve) => {
    onGone = resolve;
  });
  const finish = (exit: WorkerExit): void => {
    children.delete(child);
    input?.destroy();
    output?.destroy();
    onGone();
    if (isOver) return;
    isOver = true;
    events.exit(exit);
  };
  const describeExit = (exitCode: number | null, signal: string | null): WorkerExit => {
    if (spec.cpuIds && !hasStarted && exitCode === 1)
      return cannotPin(`cpuIds has ${spec.cpuIds}, which taskset refused`);
    const impliedSignal = hasStarted && !exitsByItself && !signal && signalOf(exitCode ?? 0);
    return impliedSignal ? { exitCode: null, signal: impliedSignal } : { exitCode, signal };
  };

  const onData = fromPipe<FromWorker>((messages) => {
    hasStarted = true;
    if (messages.length === 0) exitsByItself = true;
    else if (!isOver) events.messages(messages);
  });
  output?.on("data", pipes[1] === STDERR ? fromRecords(onData, (data) => writeNow("stderr", data)) : onData);
  // The older runtimes ask for more data through `process.nextTick`, which a test may have faked.
  if (pipes[1] === STDERR) output?.on("data", () => microtask(() => output.read(0)));
  child.on("error", (cause) =>
    finish(
      spec.cpuIds
        ? cannotPin("taskset did not start. Install util-linux", { cause })
        : { exitCode: null, signal: null, cause },
    ),
  );
  child.on("exit", (exitCode, signal) => {
    const end = (): void => {
      stopTimer();
      finish(describeExit(exitCode, signal));
    };
    const stopTimer = clock.timer(LAST_OUTPUT_MS, end);
    if (isOver || !output || output.readableEnded || output.destroyed) end();
    else output.on("end", end);
  });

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
        // SIGTERM would save nothing: the `exit` hook has run by now, or the worker is stuck.
        child.kill("SIGKILL");
      }
      if (runtimeName !== "bun") return gone;
      // Bun reports an exit through `process.nextTick`, so under a fake one it never does.
      const stopWaiting = clock.timer(LONGEST_KILL_MS, () => finish({ exitCode: null, signal: "SIGKILL" }));
      return gone.then(stopWaiting);
    },
  };
}

export const processBackend: Backend = {
  name: "process",
  capabilities: {
    isolated: true,
    sharedMemory: false,
    inherits: true,
    env: true,
    cpuIds: isLinux,
    maxMemoryMb: true,
  },
  start: (spec, events) => withRealNextTick(() => startProcess(spec, events)),
};

function openInput(fd: number): Readable {
  if (fd === STDIN) return takeStdin();
  return new (builtIn("node:net").Socket)({ fd, readable: true, writable: false });
}

export const workerEnd: WorkerEnd<ProcessSettings> = (receive, settings) => {
  const [inputFd, outputFd] = settings.pipes;
  const { exit } = process;
  const input = openInput(inputFd);
  input.on("data", fromPipe(receive));
  for (const event of ["end", "error"]) input.on(event, () => exit(0));
  // Written at once, since the task that follows may never let the event loop turn.
  const write = (bytes: Uint8Array): void => void (writeFully(outputFd, bytes) && exit(0));
  const post = (messages: FromWorker[]): void => {
    for (const piece of toPipe(messages)) {
      if (outputFd === STDERR) for (const record of toRecords(piece)) write(record);
      else write(piece);
    }
  };
  // An empty list tells the caller that this process was not killed, which an exit code does not always show.
  process.on("exit", () => post([]));
  // A task's `fork` passes these flags on, and would run our script in place of its own.
  if (process.execArgv.at(-2) === "-e") process.execArgv.splice(-2);
  // The watchdog starts after output is redirected: a new thread opens stdout, which would make it non-blocking for all.
  return { isThread: false, post, onReady: () => startWatchdog(settings) };
};
