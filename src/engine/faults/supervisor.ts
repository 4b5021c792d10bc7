import type { Clock, StopTimer } from "../../base/clock.ts";
import { GRACE_MS } from "../../protocol/limits.ts";

/** A worker whose event loop is free answers a ping well within this, even on a loaded machine. */
export const PONG_MS = 250;

/** What a supervisor needs of its worker: a pool's thread or process, or a process of a cluster machine. */
export interface Supervised<Chunk> {
  /** False for a worker on the calling thread, which always answers a ping in the end. */
  readonly canHang: boolean;
  /** Whether items may start again on another worker. */
  readonly mayRerun: boolean;
  chunkCount(): number;
  /** Whether it is still starting, and so can have heard no message. */
  isStarting(): boolean;
  /** Whether somebody still waits for one of its items. */
  hasWantedItems(): boolean;
  /** Whether it is known that a wanted item is what keeps it busy. */
  isCallingWantedItem(): boolean;
  ping(): void;
  /** Fails the chunk's one item. This must lead to `stopClock` or `forget` for the chunk. */
  timeOut(chunk: Chunk): void;
  /** It gets no more chunks, and a new worker takes its place. */
  condemn(): void;
  kill(): void;
}

/** "overdue" is an awaiting item whose time is up, perhaps only because another item blocks the worker. */
export type ItemState = "computing" | "awaiting" | "overdue";

/** Keeps the clocks of one worker: each item's timeout, and the grace of items that were told to stop. */
export class Supervisor<Chunk> {
  readonly #worker: Supervised<Chunk>;
  readonly #clock: Clock;
  readonly #timeouts = new Map<Chunk, { state: ItemState; stop: StopTimer }>();
  readonly #graces = new Map<Chunk, { stillRuns(): boolean; stop: StopTimer }>();
  /** Set while the worker owes an answer to a ping. */
  #stopPongTimer: StopTimer | undefined;
  #isCondemned = false;

  constructor(worker: Supervised<Chunk>, clock: Clock) {
    this.#worker = worker;
    this.#clock = clock;
  }

  /** Undefined for a chunk whose clock is not running. */
  stateOf(chunk: Chunk): ItemState | undefined {
    return this.#timeouts.get(chunk)?.state;
  }

  /** The chunk's one item has been called. */
  started(chunk: Chunk, timeout: number): void {
    this.stopClock(chunk);
    this.#timeouts.set(chunk, { state: "computing", stop: this.#after(timeout, () => this.#expire(chunk)) });
  }

  /** Its call has returned a promise. */
  awaiting(chunk: Chunk): void {
    const timeout = this.#timeouts.get(chunk);
    if (timeout?.state === "computing") timeout.state = "awaiting";
  }

  stopClock(chunk: Chunk): void {
    this.#timeouts.get(chunk)?.stop();
    this.#timeouts.delete(chunk);
  }

  /** Some item of the chunk was told to stop. If it still runs after the grace, the worker is replaced. */
  giveGrace(chunk: Chunk, stillRuns: () => boolean): void {
    const worker = this.#worker;
    const wasStarting = worker.isStarting();
    this.#graces.get(chunk)?.stop();
    const stop = this.#after(GRACE_MS, () => {
      this.#graces.delete(chunk);
      if (!stillRuns()) return;
      this.giveGrace(chunk, stillRuns);
      // In both cases the item has had no chance to stop.
      if (!wasStarting && !worker.isCallingWantedItem()) this.#condemn();
    });
    this.#graces.set(chunk, { stillRuns, stop });
  }

  /** The chunk has left the worker. */
  forget(chunk: Chunk): void {
    this.stopClock(chunk);
    this.#graces.get(chunk)?.stop();
    this.#graces.delete(chunk);
  }

  /** The worker's event loop is free, so the overdue items are late by their own fault. */
  pong(): void {
    this.#stopPongTimer?.();
    this.#stopPongTimer = undefined;
    for (const chunk of this.#chunksThatAre("overdue")) this.#worker.timeOut(chunk);
  }

  /** The worker has ended. */
  dispose(): void {
    this.#stopPongTimer?.();
    for (const chunk of [...this.#timeouts.keys(), ...this.#graces.keys()]) this.forget(chunk);
  }

  #chunksThatAre(state: ItemState): Chunk[] {
    return [...this.#timeouts.keys()].filter((chunk) => this.stateOf(chunk) === state);
  }

  /** A condemned worker finishes its wanted items, for as long as it answers. */
  #condemn(): void {
    if (!this.#isCondemned) this.#worker.condemn();
    this.#isCondemned = true;
    if (this.#worker.hasWantedItems()) this.#ping();
    else this.#worker.kill();
  }

  #expire(chunk: Chunk): void {
    const timeout = this.#timeouts.get(chunk);
    if (timeout?.state === "awaiting" && this.#worker.chunkCount() > 1) {
      timeout.state = "overdue";
      this.#ping();
    } else this.#worker.timeOut(chunk);
  }

  #ping(): void {
    if (this.#stopPongTimer) return;
    this.#worker.ping();
    if (this.#worker.canHang) this.#awaitPong();
  }

  #awaitPong(): void {
    this.#stopPongTimer = this.#after(PONG_MS, () => {
      this.#stopPongTimer = undefined;
      this.#onSilence();
    });
  }

  /** Something blocks the worker. Unless the culprit is known, its items start again, one by one, on other workers. */
  #onSilence(): void {
    const worker = this.#worker;
    const overdue = this.#chunksThatAre("overdue");
    if (overdue.length === 0 && (!this.#isCondemned || worker.isCallingWantedItem())) return;
    const hasGrace = !this.#isCondemned && [...this.#graces.values()].some(({ stillRuns }) => stillRuns());
    // The culprit may be an item whose own timeout or grace will soon settle the matter.
    if (hasGrace || this.#chunksThatAre("computing").length > 0) this.#awaitPong();
    else if (this.#isCondemned || (worker.mayRerun && worker.chunkCount() > 1)) worker.kill();
    else for (const chunk of overdue) worker.timeOut(chunk);
  }

  /** If this thread was blocked, timers fire before the messages that came in time. So those are let in first. */
  #after(ms: number, callback: () => void): StopTimer {
    let isStopped = false;
    const stop = this.#clock.timer(ms, () => this.#clock.defer(() => isStopped || callback()));
    return () => {
      isStopped = true;
      stop();
    };
  }
}
