import type { Link, WorkerExit } from "../../../runtime/adapter.ts";
import { processBackend } from "../../../runtime/backends/process.ts";
import { host } from "../../../runtime/hosts/host.ts";
import { plainContext } from "../../codec/context.ts";
import { Flag, type Packet } from "../../codec/packet.ts";
import { unpackOne } from "../../codec/reader.ts";
import { packOne, packThrown } from "../../codec/writer.ts";
import type { FromWorker, Start, ToWorker } from "../../protocol/messages.ts";
import type { Definition, Ending, ItemAbort, Setup } from "../protocol.ts";
import type { ActiveJob, LoadedChunk } from "./active_job.ts";
import { ProcessSupervisor } from "./process_supervisor.ts";

const PLAIN = plainContext(false);

/** All that it takes to start a process for a pool. */
export interface ProcessSetup {
  setup: Setup;
  start: Start;
  initDefinitions: Definition[];
}

export interface ProcessEvents {
  /** It may have room now, or be closed. */
  change(): void;
  /** What the process printed. */
  output(messages: FromWorker[]): void;
}

interface Running {
  active: ActiveJob;
  load: LoadedChunk;
  /** Items that have been neither reported nor handed back. */
  left: number;
  isAwaiting: boolean;
  unsent: FromWorker[];
  /** Single items that were cancelled and have not ended. */
  unwanted: Set<number>;
  /** The runs of items that have been reported. */
  reported: [offset: number, count: number][];
}

/**
 * One pool's process on one core. It passes messages on without decoding a value. A process, not a thread: it can
 * always be stopped, and nothing that a task does to it reaches the locks that this program holds.
 */
export class WorkerProcess {
  isClosed = false;
  /** It is closed, or only finishing what it has. */
  hasLeftCore = false;
  usedAt = 0;
  readonly #link: Link;
  readonly #events: ProcessEvents;
  readonly #concurrency: number;
  readonly #known = new Set<number>();
  readonly #running = new Map<number, Running>();
  readonly #init: Setup["init"];
  #initTimer: ReturnType<typeof setTimeout> | undefined;
  /** What waits for the process to be up and initialised; undefined once it is. */
  #held: ToWorker[] | undefined = [];
  #lastJob = 0;
  readonly #supervisor = new ProcessSupervisor({
    size: () => this.#running.size,
    isWanted: () => [...this.#running.values()].some((each) => !each.active.isOver && each.left > each.unwanted.size),
    ping: () => this.#send([{ kind: "ping" }]),
    timeOut: (job) => this.#timeOut(job),
    condemn: () => {
      this.hasLeftCore = true;
      this.#events.change();
    },
    kill: () => this.close(),
  });

  /** Throws if the runtime cannot start processes. */
  constructor(workerId: number, { setup, start, initDefinitions }: ProcessSetup, events: ProcessEvents) {
    this.#events = events;
    this.#concurrency = start.concurrency;
    this.#init = setup.init;
    this.#link = processBackend.start(
      { workerId, env: setup.env, maxMemoryMb: setup.maxMemoryMb },
      { messages: (messages) => this.#receive(messages), exit: (exit) => this.#crash(exit) },
    );
    const hook: ToWorker[] = setup.init ? [{ kind: "hook", hook: "init", routine: setup.init.routine }] : [];
    this.#link.send([{ ...start, workerId }, ...this.#unknown(initDefinitions), ...hook], []);
  }

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  /** Whether all that it holds is awaiting, with room to spare. */
  get hasRoom(): boolean {
    let items = 0;
    for (const { isAwaiting, load, left } of this.#running.values()) {
      if (!isAwaiting || load.alone) return false;
      items += left;
    }
    return items < this.#concurrency;
  }

  holds(job: number): boolean {
    return this.#running.has(job);
  }

  run(active: ActiveJob, load: LoadedChunk): void {
    const { job, earlyAborts } = active;
    const left = load.run.packet.count;
    this.#running.set(job, { active, load, left, isAwaiting: false, unsent: [], unwanted: new Set(), reported: [] });
    this.#lastJob = job;
    this.usedAt = performance.now();
    // In the same list as the chunk, so that these items are skipped and need no grace.
    const aborts = earlyAborts.map(({ offset, packet }): ToWorker => ({ kind: "abort", chunk: job, offset, packet }));
    this.#send([...this.#unknown(load.definitions), load.run, ...aborts]);
  }

  abort(job: number, { offset, packet }: ItemAbort): void {
    const running = this.#running.get(job);
    if (!running || running.reported.some(([from, count]) => offset >= from && offset < from + count)) return;
    this.#send([{ kind: "abort", chunk: job, offset, packet }]);
    if (this.#held) return;
    running.unwanted.add(offset);
    this.#supervisor.giveGrace(() => this.#running.has(job) && running.unwanted.has(offset));
  }

  /** For a chunk whose active is over. */
  withdraw(job: number, reason: Packet | undefined): void {
    if (this.#held) {
      this.#held = this.#held.filter((message) => !("chunk" in message) || message.chunk !== job);
      this.#running.get(job)?.active.abandon();
      this.#running.delete(job);
      this.#lastJob = [...this.#running.keys()].at(-1) ?? 0;
      this.#events.change();
      return;
    }
    const packet = reason ?? packThrown(new DOMException("The task was stopped", "AbortError"), PLAIN);
    this.#send([{ kind: "abort", chunk: job, offset: -1, packet }]);
    this.#supervisor.stopClock(job);
    this.#supervisor.giveGrace(() => this.#running.has(job));
  }

  forget(id: number): void {
    if (this.#known.delete(id)) this.#send([{ kind: "forget", id }]);
  }

  close(ending: Ending = { kind: "displaced" }, packet?: Packet): void {
    if (this.isClosed) return;
    this.isClosed = this.hasLeftCore = true;
    clearTimeout(this.#initTimer);
    this.#supervisor.dismiss();
    void this.#link.kill();
    for (const { active, unsent } of this.#running.values()) active.report(unsent, ending, packet);
    this.#running.clear();
    this.#events.change();
  }

  #unknown(definitions: Definition[]): Definition[] {
    return definitions.filter(({ id }) => !this.#known.has(id) && this.#known.add(id));
  }

  #send(messages: ToWorker[]): void {
    if (this.#held) this.#held.push(...messages);
    else if (!this.isClosed) this.#link.send(messages, []);
  }

  #receive(messages: FromWorker[]): void {
    for (const message of messages) if (!this.isClosed) this.#handle(message);
    for (const [job, running] of this.#running) {
      if (running.left <= 0) {
        this.#running.delete(job);
        running.active.report(running.unsent, { kind: "finished" });
      } else if (running.unsent.length > 0) running.active.report(running.unsent.splice(0));
    }
    this.#events.change();
  }

  #handle(message: FromWorker): void {
    if (message.kind === "ready") this.#awaitInit();
    else if (message.kind === "hooked") {
      if (message.packet.flags & Flag.thrown) this.close({ kind: "failed" }, message.packet);
      else this.#begin();
    } else if (message.kind === "fatal") this.#crash({ exitCode: message.exitCode, signal: null }, message.packet);
    else if (message.kind === "output") this.#events.output([message]);
    else if (message.kind === "hungry") this.#noteHunger(message.chunk);
    else if (message.kind === "pong") this.#supervisor.pong();
    else this.#note(message);
  }

  #note(message: FromWorker & { chunk: number }): void {
    const running = this.#running.get(message.chunk);
    if (!running) return;
    const { chunk, timeout } = running.load.run;
    if (message.kind === "awaiting") this.#supervisor.awaiting(chunk);
    else if (message.kind !== "started") this.#settle(running, message);
    else if (!running.active.isOver) this.#supervisor.started(chunk, timeout);
  }

  /** For items that are done, handed back or refused. */
  #settle(running: Running, message: FromWorker): void {
    const { chunk, packet } = running.load.run;
    this.#supervisor.stopClock(chunk);
    running.unsent.push(message);
    const offset = "offset" in message ? message.offset : 0;
    const count = message.kind === "done" ? message.packet.count : packet.count - offset;
    running.left -= count;
    running.reported.push([offset, count]);
    for (const item of running.unwanted) if (item >= offset && item < offset + count) running.unwanted.delete(item);
  }

  #timeOut(job: number): void {
    const { active, load, unsent } = this.#running.get(job) as Running;
    const reason = new Error(`The task ran longer than its timeout of ${load.run.timeout} ms`);
    reason.name = "TimeoutError";
    active.report(unsent, { kind: "timeout" });
    this.withdraw(job, packThrown(reason, PLAIN));
  }

  #noteHunger(after: number): void {
    if (after !== this.#lastJob) return;
    for (const [chunk, running] of this.#running) {
      if (!running.isAwaiting) running.unsent.push({ kind: "hungry", chunk });
      running.isAwaiting = true;
    }
  }

  #awaitInit(): void {
    const timeout = this.#init?.timeout;
    if (!this.#init) this.#begin();
    else if (timeout !== undefined)
      this.#initTimer = setTimeout(() => this.close({ kind: "init-timeout" }), Math.min(timeout, 2 ** 31 - 1));
  }

  #begin(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    clearTimeout(this.#initTimer);
    if (held.length > 0) this.#send(held);
  }

  #crash({ exitCode, signal, cause }: WorkerExit, thrown?: Packet): void {
    // A task may have thrown this after it had returned. No job would ever carry it, so it is shown.
    if (thrown && !this.#held && ![...this.#running.values()].some(({ load }) => load.alone)) {
      const error = host.inspect(unpackOne(thrown, PLAIN));
      const text = `allcores: a cluster worker's process died of an uncaught error and is replaced.\n${error}\n`;
      this.#events.output([{ kind: "output", stream: "stderr", packet: packOne(text, PLAIN, "the output") }]);
    }
    const packet = thrown ?? (cause === undefined ? undefined : packThrown(cause, PLAIN));
    this.close({ kind: this.#held ? "unstarted" : "crashed", exitCode, signal }, packet);
  }
}
