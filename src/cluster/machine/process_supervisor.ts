import { GRACE_MS } from "../../protocol/limits.ts";

/** A process whose event loop is free answers a ping well within this, even on a loaded machine. */
const PONG_MS = 500;
/** A timer cannot wait longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

type Timer = ReturnType<typeof setTimeout>;

/** What a supervisor needs of the process that it watches. */
export interface Supervised {
  /** How many chunks it holds. */
  size(): number;
  /** Whether it holds an item that someone still waits for. */
  isWanted(): boolean;
  ping(): void;
  timeOut(job: number): void;
  /** It gets no more chunks, and its core is free for a new process. */
  condemn(): void;
  kill(): void;
}

/**
 * Keeps the clocks of one process: timeouts, and the grace of items that were told to stop. Only this machine knows
 * which chunks share a process, and its clocks do not run on through an outage of Redis.
 */
export class ProcessSupervisor {
  readonly #supervised: Supervised;
  /** "overdue" is an awaiting item whose time is up, which may be no fault of its own. */
  readonly #clocks = new Map<number, { state: "computing" | "awaiting" | "overdue"; timer: Timer }>();
  /** Each with a test of whether its item still runs. */
  readonly #graces = new Map<Timer, () => boolean>();
  #pongTimer: Timer | undefined;
  #isCondemned = false;

  constructor(supervised: Supervised) {
    this.#supervised = supervised;
  }

  started(job: number, timeout: number): void {
    const timer = setTimeout(() => this.#expire(job), Math.min(timeout, LONGEST_TIMER_MS));
    this.#clocks.set(job, { state: "computing", timer });
  }

  awaiting(job: number): void {
    const clock = this.#clocks.get(job);
    if (clock) clock.state = "awaiting";
  }

  stopClock(job: number): void {
    clearTimeout(this.#clocks.get(job)?.timer);
    this.#clocks.delete(job);
  }

  /** An item that lingers past the grace costs its process. That goes on with wanted items for as long as it answers. */
  giveGrace(lingers: () => boolean): void {
    const timer = setTimeout(() => {
      this.#graces.delete(timer);
      if (!lingers()) return;
      this.#isCondemned = true;
      if (!this.#supervised.isWanted()) return this.#supervised.kill();
      this.#supervised.condemn();
      this.#ping();
      this.giveGrace(() => true);
    }, GRACE_MS);
    this.#graces.set(timer, lingers);
  }

  pong(): void {
    clearTimeout(this.#pongTimer);
    this.#pongTimer = undefined;
    for (const [job, { state }] of this.#clocks) if (state === "overdue") this.#supervised.timeOut(job);
  }

  dismiss(): void {
    for (const job of this.#clocks.keys()) this.stopClock(job);
    for (const timer of [...this.#graces.keys(), this.#pongTimer]) clearTimeout(timer);
  }

  #expire(job: number): void {
    const clock = this.#clocks.get(job);
    if (!clock) return;
    if (clock.state === "computing" || this.#supervised.size() === 1) this.#supervised.timeOut(job);
    else {
      clock.state = "overdue";
      this.#ping();
    }
  }

  #ping(): void {
    if (this.#pongTimer !== undefined) return;
    this.#supervised.ping();
    this.#pongTimer = setTimeout(() => this.#onSilence(), PONG_MS);
  }

  /** Something blocks the process, and its items are run again one by one to find out which. */
  #onSilence(): void {
    this.#pongTimer = undefined;
    const states = [...this.#clocks.values()].map(({ state }) => state);
    if (!this.#isCondemned && !states.includes("overdue")) return;
    // The culprit may be one whose own clock, or grace, is still running.
    const hasGrace = !this.#isCondemned && [...this.#graces.values()].some((lingers) => lingers());
    if (hasGrace || states.includes("computing")) this.#pongTimer = setTimeout(() => this.#onSilence(), PONG_MS);
    else this.#supervised.kill();
  }
}
