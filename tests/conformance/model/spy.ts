import type { Backend } from "../../../mod.ts";
import type { Link } from "../../../runtime/adapter.ts";
import { type FromWorker, RunFlag, type ToWorker } from "../../../src/protocol/messages.ts";

export type FastPath = "number loop" | "shared chunks" | "take-back" | "mailbox";

/** What has passed between a pool and one worker. */
class WorkerLog {
  isGone = false;
  wasAskedToExit = false;
  reported = 0;
  /** By chunk, among those of several items: how many the worker has neither reported nor handed back. */
  readonly unreported = new Map<number, number>();
}

/** Watches the messages of one pool from outside, by wrapping its backend. */
export class Spy {
  /** How many times a worker, or a chunk on a cluster, was lost. Only then may an item run again unasked. */
  losses = 0;
  chunksSent = 0;
  readonly reached = new Set<FastPath>();
  readonly #logs: WorkerLog[] = [];
  readonly #hasExitHook: boolean;
  #isTerminating = false;

  /** With an `exit` hook, a worker that is ended without running it was stuck. */
  constructor(hasExitHook: boolean) {
    this.#hasExitHook = hasExitHook;
  }

  get exitsAskedFor(): number {
    return this.#logs.filter((log) => log.wasAskedToExit).length;
  }

  get mostItemsOnOneWorker(): number {
    return Math.max(0, ...this.#logs.map((log) => log.reported));
  }

  readonly wrap = (backend: Backend): Backend => {
    const start: Backend["start"] = (spec, events) => {
      const log = new WorkerLog();
      const link = backend.start(spec, {
        ...events,
        messages: (messages) => {
          for (const message of messages) this.#onReceived(log, message);
          events.messages(messages);
        },
        exit: (exit) => {
          this.#onGone(log, true);
          events.exit(exit);
        },
        mishap: (chunk, mishap) => {
          this.losses++;
          events.mishap?.(chunk, mishap);
        },
      });
      this.#logs.push(log);
      return this.#watch(link, log);
    };
    return Object.create(backend, { start: { value: start } });
  };

  /** The workers that `terminate` ends are no losses, since nothing runs again after it. */
  expectTerminate(): void {
    this.#isTerminating = true;
  }

  /** For when all work has settled: a living worker that still owes items had them taken from it. */
  lookForTakeBack(): void {
    const owes = (log: WorkerLog) => !log.isGone && [...log.unreported.values()].some((count) => count > 0);
    if (this.#logs.some(owes)) this.reached.add("take-back");
  }

  #watch(link: Link, log: WorkerLog): Link {
    return {
      send: (messages, transfer) => {
        for (const message of messages) this.#onSent(log, message);
        link.send(messages, transfer);
      },
      keepAlive: (on) => link.keepAlive(on),
      kill: () => {
        this.#onGone(log, this.#hasExitHook && !log.wasAskedToExit && !this.#isTerminating);
        return link.kill();
      },
    };
  }

  #onSent(log: WorkerLog, message: ToWorker): void {
    if (message.kind === "hook" && message.hook === "exit") log.wasAskedToExit = true;
    // A cancelled item is not reported either, which says nothing about take-back.
    if (message.kind === "abort") log.unreported.delete(message.chunk);
    if (message.kind !== "run") return;
    this.chunksSent++;
    if (message.packet.count === 1) return;
    log.unreported.set(message.chunk, message.packet.count);
    if (message.flags & RunFlag.jobs) this.reached.add("shared chunks");
  }

  #onReceived(log: WorkerLog, message: FromWorker): void {
    if (message.kind === "fatal") this.#onGone(log, true);
    if (message.kind === "returned") log.unreported.delete(message.chunk);
    if (message.kind !== "done") return;
    log.reported += message.packet.count;
    const left = log.unreported.get(message.chunk);
    if (left !== undefined) log.unreported.set(message.chunk, left - message.packet.count);
  }

  #onGone(log: WorkerLog, isLoss: boolean): void {
    if (isLoss && !log.isGone) this.losses++;
    log.isGone = true;
  }
}
