import type { Link, WorkerExit } from "../../../runtime/adapter.ts";
import { processBackend } from "../../../runtime/process.ts";
import { plainDialect } from "../../wire/dialect.ts";
import { GRACE_MS } from "../../wire/limits.ts";
import type { FromWorker, Start, ToWorker } from "../../wire/messages.ts";
import { Flag, type Packet } from "../../wire/packet.ts";
import { packThrown } from "../../wire/writer.ts";
import type { Definition, Ending, ItemAbort, Setup } from "../protocol.ts";
import type { Delivery, Load } from "./delivery.ts";

const PLAIN = plainDialect(false);

/** All that it takes to start a process for a pool. */
export interface Blueprint {
  setup: Setup;
  start: Start;
  initDefinitions: Definition[];
}

export interface SeatEvents {
  /** It may have room now, or be closed. */
  change(): void;
  /** What the process printed. */
  output(messages: FromWorker[]): void;
}

interface Running {
  delivery: Delivery;
  load: Load;
  /** Items that have been neither reported nor handed back. */
  left: number;
  isAwaiting: boolean;
  unsent: FromWorker[];
  graceTimer?: ReturnType<typeof setTimeout>;
}

/**
 * One pool's process on one core. It passes messages on without decoding a value. A process, not a thread: it can
 * always be stopped, and nothing that a task does to it reaches the locks that this program holds.
 */
export class Seat {
  isClosed = false;
  usedAt = 0;
  readonly #link: Link;
  readonly #events: SeatEvents;
  readonly #concurrency: number;
  readonly #known = new Set<number>();
  readonly #running = new Map<number, Running>();
  readonly #init: Setup["init"];
  #initTimer: ReturnType<typeof setTimeout> | undefined;
  /** What waits for the process to be up and initialised; undefined once it is. */
  #held: ToWorker[] | undefined = [];
  #lastJob = 0;

  /** Throws if the runtime cannot start processes. */
  constructor(workerId: number, { setup, start, initDefinitions }: Blueprint, events: SeatEvents) {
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

  run(delivery: Delivery, load: Load): void {
    const { job, earlyAborts } = delivery;
    this.#running.set(job, { delivery, load, left: load.run.packet.count, isAwaiting: false, unsent: [] });
    this.#lastJob = job;
    this.usedAt = performance.now();
    const aborts = earlyAborts.map(({ offset, packet }): ToWorker => ({ kind: "abort", chunk: job, offset, packet }));
    this.#send([...this.#unknown(load.definitions), load.run, ...aborts]);
  }

  abort(job: number, { offset, packet }: ItemAbort): void {
    this.#send([{ kind: "abort", chunk: job, offset, packet }]);
  }

  /** Signals the chunk's items, and stops the process if they outlast the grace. */
  withdraw(job: number, reason: Packet | undefined): void {
    const running = this.#running.get(job);
    if (!running || running.graceTimer !== undefined) return;
    if (this.#held) {
      this.#held = this.#held.filter((message) => !("chunk" in message) || message.chunk !== job);
      this.#running.delete(job);
      this.#lastJob = [...this.#running.keys()].at(-1) ?? 0;
      running.delivery.abandon();
      this.#events.change();
      return;
    }
    const packet = reason ?? packThrown(new DOMException("The task was stopped", "AbortError"), PLAIN);
    this.abort(job, { offset: -1, packet });
    running.graceTimer = setTimeout(() => this.close(), GRACE_MS);
  }

  forget(id: number): void {
    if (this.#known.delete(id)) this.#send([{ kind: "forget", id }]);
  }

  close(ending: Ending = { kind: "displaced" }, packet?: Packet): void {
    if (this.isClosed) return;
    this.isClosed = true;
    clearTimeout(this.#initTimer);
    void this.#link.kill();
    for (const { delivery, unsent, graceTimer } of this.#running.values()) {
      clearTimeout(graceTimer);
      delivery.report(unsent, ending, packet);
    }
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
      if (running.left === 0) {
        clearTimeout(running.graceTimer);
        this.#running.delete(job);
        running.delivery.report(running.unsent, { kind: "finished" });
      } else if (running.unsent.length > 0) running.delivery.report(running.unsent.splice(0));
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
    else if ("chunk" in message) {
      const running = this.#running.get(message.chunk);
      if (!running) return;
      running.unsent.push(message);
      if (message.kind === "done") running.left -= message.packet.count;
      else if (message.kind === "returned") running.left -= running.load.run.packet.count - message.offset;
      else if (message.kind === "refused") running.left = 0;
    }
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
    else if (timeout) this.#initTimer = setTimeout(() => this.close({ kind: "init-timeout", timeout }), timeout);
  }

  #begin(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    clearTimeout(this.#initTimer);
    if (held.length > 0) this.#send(held);
  }

  #crash({ exitCode, signal, cause }: WorkerExit, thrown?: Packet): void {
    const packet = thrown ?? (cause === undefined ? undefined : packThrown(cause, PLAIN));
    this.close({ kind: this.#held ? "unstarted" : "crashed", exitCode, signal }, packet);
  }
}
