import type { Link, WorkerExit } from "../../../runtime/adapter.ts";
import { processBackend } from "../../../runtime/backends/process.ts";
import { host } from "../../../runtime/hosts/host.ts";
import { clock, microtask, type StopTimer } from "../../base/clock.ts";
import { plainContext } from "../../codec/context.ts";
import { Flag, type Packet } from "../../codec/packet.ts";
import { unpackOne } from "../../codec/reader.ts";
import { packOne, packThrown } from "../../codec/writer.ts";
import { Supervisor } from "../../engine/faults/supervisor.ts";
import type { Call, FromWorker, Start, ToWorker } from "../../protocol/messages.ts";
import type { Definition, Ending, ItemAbort, Setup } from "../protocol.ts";
import type { ActiveJob, LoadedChunk } from "./active_job.ts";
import { RunningChunk } from "./running_chunk.ts";

const PLAIN = plainContext(false);

/** All that it takes to start a process for a pool. */
export interface ProcessSetup extends Setup {
  start: Start;
  initDefinitions: Definition[];
}

export interface ProcessEvents {
  /** It is up, and `init` has succeeded. */
  started(): void;
  /** None of these jobs' items has started. The listener must end them. */
  failedToStart(jobs: ActiveJob[], ending: Ending, error: Packet | undefined): void;
  /** It may have room now, or be closed. */
  changed(): void;
  output(message: FromWorker): void;
  call(call: Call): void;
}

/**
 * One pool's process on one core. It passes messages on without decoding their values. Tasks run in a process, not a
 * thread, because a process can always be stopped, and its crash does not cost this machine its locks.
 */
export class WorkerProcess {
  readonly core: number;
  readonly #link: Link | undefined;
  readonly #setup: ProcessSetup;
  readonly #events: ProcessEvents;
  readonly #knownIds = new Set<number>();
  /** By job number. */
  readonly #chunks = new Map<number, RunningChunk>();
  /** "condemned" means that a task would not stop. The process takes no more chunks, and only finishes those it has. */
  #state: "starting" | "ready" | "condemned" | "closed" = "starting";
  /** Messages that wait until the process has started. */
  #held: ToWorker[] = [];
  #stopInitTimer: StopTimer | undefined;
  #lastJob = 0;
  #usedAt = 0;
  readonly #supervisor = new Supervisor<RunningChunk>(
    {
      canHang: true,
      mayRerun: true,
      chunkCount: () => this.#chunks.size,
      isStarting: () => this.isStarting,
      hasWantedItems: () => [...this.#chunks.values()].some((chunk) => chunk.isWanted),
      isCallingWantedItem: () => false,
      ping: () => this.#send([{ kind: "ping" }]),
      timeOut: (chunk) => this.#timeOut(chunk),
      condemn: () => {
        this.#state = "condemned";
        this.#events.changed();
      },
      kill: () => this.close(),
    },
    clock,
  );

  constructor(core: number, setup: ProcessSetup, events: ProcessEvents) {
    const { env, maxMemoryMb, start, init, initDefinitions } = setup;
    this.core = core;
    this.#setup = setup;
    this.#events = events;
    try {
      this.#link = processBackend.start(
        { workerId: core, env, maxMemoryMb },
        { messages: (messages) => this.#receive(messages), exit: (exit) => this.#died(exit) },
      );
    } catch (error) {
      microtask(() => this.#end({ kind: "failed" }, packThrown(error, PLAIN)));
    }
    const hook: ToWorker[] = init ? [{ kind: "hook", hook: "init", routine: init.routine }] : [];
    this.#link?.send([{ ...start, workerId: core }, ...this.#unknown(initDefinitions), ...hook], []);
  }

  get isStarting(): boolean {
    return this.#state === "starting";
  }

  get isClosed(): boolean {
    return this.#state === "closed";
  }

  /** Whether its core is free for a new process of the same pool. */
  get hasLeftCore(): boolean {
    return this.#state === "condemned" || this.isClosed;
  }

  get isIdle(): boolean {
    return this.#chunks.size === 0;
  }

  get usedAt(): number {
    return this.#usedAt;
  }

  /** Whether all its items are awaiting, and are fewer than the pool's `concurrencyPerWorker`. */
  get hasRoom(): boolean {
    let items = 0;
    for (const { isAwaiting, isAlone, left } of this.#chunks.values()) {
      if (!isAwaiting || isAlone) return false;
      items += left;
    }
    return items < this.#setup.start.concurrency;
  }

  holds(job: number): boolean {
    return this.#chunks.has(job);
  }

  run(active: ActiveJob, chunk: LoadedChunk): void {
    const { job, earlyAborts } = active;
    this.#chunks.set(job, new RunningChunk(active, chunk));
    this.#lastJob = job;
    this.#usedAt = clock.now();
    // These aborts go in the same list as the chunk, so that their items never start.
    const aborts = earlyAborts.map(({ offset, packet }): ToWorker => ({ kind: "abort", chunk: job, offset, packet }));
    this.#send([...this.#unknown(chunk.definitions), chunk.run, ...aborts]);
  }

  abortItem(job: number, { offset, packet }: ItemAbort): void {
    const chunk = this.#chunks.get(job);
    if (!chunk || chunk.hasEnded(offset)) return;
    this.#send([{ kind: "abort", chunk: job, offset, packet }]);
    if (this.isStarting) return;
    chunk.cancelled(offset);
    this.#supervisor.giveGrace(chunk, () => chunk.hasUnwantedItems);
  }

  /** Hands back the chunk's items that have not started. */
  recall(job: number): void {
    if (this.isStarting) this.#dropHeld(job);
    else this.#send([{ kind: "recall", chunk: job }]);
  }

  reply(id: number, packet: Packet): void {
    // This is never held back, since `init` may be what waits for it.
    if (!this.isClosed) this.#link?.send([{ kind: "reply", id, packet }], []);
  }

  /** Stops a chunk whose job is over. */
  withdraw(job: number, reason: Packet | undefined): void {
    if (this.isStarting) {
      this.#dropHeld(job);
      return;
    }
    const packet = reason ?? packThrown(new DOMException("The task was stopped", "AbortError"), PLAIN);
    this.#send([{ kind: "abort", chunk: job, offset: -1, packet }]);
    const chunk = this.#chunks.get(job) as RunningChunk;
    this.#supervisor.stopClock(chunk);
    this.#supervisor.giveGrace(chunk, () => chunk.hasUnwantedItems);
  }

  forget(id: number): void {
    if (this.#knownIds.delete(id)) this.#send([{ kind: "forget", id }]);
  }

  close(): void {
    this.#end({ kind: "displaced" });
  }

  #end(ending: Ending, error?: Packet): void {
    if (this.isClosed) return;
    const hasFailedToStart = this.isStarting && ending.kind !== "displaced";
    const chunks = [...this.#chunks.values()];
    this.#state = "closed";
    this.#chunks.clear();
    this.#stopInitTimer?.();
    this.#supervisor.dispose();
    void this.#link?.kill();
    const jobs = chunks.map(({ active }) => active);
    if (hasFailedToStart) this.#events.failedToStart(jobs, ending, error);
    else for (const chunk of chunks) chunk.flush(ending, error);
    this.#events.changed();
  }

  #dropHeld(job: number): void {
    this.#held = this.#held.filter((message) => !("chunk" in message) || message.chunk !== job);
    this.#chunks.get(job)?.active.handBack();
    this.#chunks.delete(job);
    this.#lastJob = [...this.#chunks.keys()].at(-1) ?? 0;
    this.#events.changed();
  }

  #unknown(definitions: Definition[]): Definition[] {
    return definitions.filter(({ id }) => !this.#knownIds.has(id) && this.#knownIds.add(id));
  }

  #send(messages: ToWorker[]): void {
    if (this.isStarting) this.#held.push(...messages);
    else if (!this.isClosed) this.#link?.send(messages, []);
  }

  #receive(messages: FromWorker[]): void {
    for (const message of messages) if (!this.isClosed) this.#handle(message);
    for (const [job, chunk] of this.#chunks) {
      chunk.flush(chunk.left > 0 ? undefined : { kind: "finished" });
      if (chunk.left > 0) continue;
      this.#chunks.delete(job);
      this.#supervisor.forget(chunk);
    }
    this.#events.changed();
  }

  #handle(message: FromWorker): void {
    if (message.kind === "ready") this.#awaitInit();
    else if (message.kind === "hooked") {
      if (message.packet.flags & Flag.thrown) this.#end({ kind: "failed" }, message.packet);
      else this.#becomeReady();
    } else if (message.kind === "fatal") this.#died({ exitCode: message.exitCode, signal: null }, message.packet);
    else if (message.kind === "output") this.#events.output(message);
    else if (message.kind === "call") {
      this.#chunks.get(message.chunk)?.flush();
      this.#events.call(message);
    } else if (message.kind === "pong") this.#supervisor.pong();
    else if (message.kind === "hungry") {
      if (message.chunk === this.#lastJob) for (const chunk of this.#chunks.values()) chunk.becameAwaiting();
    } else this.#handleForChunk(message);
  }

  #handleForChunk(message: FromWorker & { chunk: number }): void {
    const chunk = this.#chunks.get(message.chunk);
    if (!chunk) return;
    if (message.kind === "awaiting") this.#supervisor.awaiting(chunk);
    else if (message.kind !== "started") {
      this.#supervisor.stopClock(chunk);
      chunk.itemsEnded(message);
    } else if (chunk.run.timeout === 0) chunk.announceStart();
    // The client is not told of this start. It would keep a second clock, which the network's delays would upset.
    else if (!chunk.active.isOver) this.#supervisor.started(chunk, chunk.run.timeout);
  }

  #timeOut(chunk: RunningChunk): void {
    const reason = new Error(`The task ran longer than its timeout of ${chunk.run.timeout} ms`);
    reason.name = "TimeoutError";
    chunk.flush({ kind: "timeout" });
    this.withdraw(chunk.run.chunk, packThrown(reason, PLAIN));
  }

  #awaitInit(): void {
    const { init } = this.#setup;
    if (!init) this.#becomeReady();
    else if (init.timeout !== undefined) {
      this.#stopInitTimer = clock.timer(init.timeout, () => this.#end({ kind: "init-timeout" }));
    }
  }

  #becomeReady(): void {
    this.#state = "ready";
    this.#stopInitTimer?.();
    if (this.#held.length > 0) this.#send(this.#held.splice(0));
    this.#events.started();
  }

  #died({ exitCode, signal, cause }: WorkerExit, thrown?: Packet): void {
    // A task may have thrown this after it had returned. Then no job fails with it, so it is printed.
    if (thrown && !this.isStarting && ![...this.#chunks.values()].some(({ isAlone }) => isAlone)) {
      const error = host.inspect(unpackOne(thrown, PLAIN));
      const text = `allcores: a cluster worker's process died of an uncaught error and is replaced.\n${error}\n`;
      this.#events.output({ kind: "output", stream: "stderr", packet: packOne(text, PLAIN, "the output") });
    }
    const error = thrown ?? (cause === undefined ? undefined : packThrown(cause, PLAIN));
    this.#end({ kind: this.isStarting ? "unstarted" : "crashed", exitCode, signal }, error);
  }
}
