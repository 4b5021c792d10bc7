import type { WorkerEvent } from "../base/events.ts";

/** Where a worker's time went, in milliseconds. The five add up to the time for which it has existed. */
export interface WorkerTimes {
  /** Starting the thread or process. */
  startMs: number;
  /** Running `init`. */
  initMs: number;
  /** Ready, with nothing to do. */
  waitMs: number;
  /** Holding at least one item. */
  workMs: number;
  /** Running `exit`. */
  exitMs: number;
}

/** One worker's figures, with those of the workers it replaced. */
export interface WorkerInsights extends WorkerTimes {
  /** From 0 to `workers - 1`: `this.workerId` in a task. */
  id: number;
  /** Items that it ran to their end. Each attempt of a retried item counts. */
  completed: number;
  /** How often it was replaced: after a crash, a timeout, `recycleAfter` or `idleTimeout`. */
  restarts: number;
}

type Phase = Exclude<WorkerEvent["phase"], "ended">;
type Spent = Record<"start" | "init" | "ready" | "exit", number>;

const ACCOUNT: Record<Phase, keyof Spent> = {
  starting: "start",
  started: "init",
  initialised: "ready",
  busy: "ready",
  idle: "ready",
  exiting: "exit",
};

/**
 * Accounts for the time of one worker number. Work is what the worker measured itself, since the caller's "busy" also
 * covers messages in transit; the caller's clock fills in for items that are still running or took their worker down.
 */
export class WorkerClock {
  readonly #lives = new Map<number, { phase: Phase; since: number }>();
  readonly #spent: Spent = { start: 0, init: 0, ready: 0, exit: 0 };
  #workMs = 0;
  #reportedAt = 0;
  #completed = 0;
  #births = 0;

  enter({ life, phase, reason }: WorkerEvent, now: number): void {
    const current = this.#lives.get(life);
    if (current) {
      this.#spent[ACCOUNT[current.phase]] += now - current.since;
      if (reason !== undefined) this.#workMs += this.#unreported(current, now);
      if (phase === "ended") this.#lives.delete(life);
      else {
        current.phase = phase;
        current.since = now;
      }
    } else if (phase !== "ended") {
      this.#births++;
      this.#lives.set(life, { phase, since: now });
    }
  }

  report(count: number, busyMs: number | undefined, now: number): void {
    this.#completed += count;
    if (busyMs !== undefined) this.#workMs += busyMs;
    else for (const life of this.#lives.values()) this.#workMs += this.#unreported(life, now);
    this.#reportedAt = now;
  }

  read(id: number, now: number): WorkerInsights {
    const spent = { ...this.#spent };
    let workMs = this.#workMs;
    for (const life of this.#lives.values()) {
      spent[ACCOUNT[life.phase]] += now - life.since;
      workMs += this.#unreported(life, now);
    }
    return {
      id,
      completed: this.#completed,
      startMs: spent.start,
      initMs: spent.init,
      waitMs: Math.max(0, spent.ready - workMs),
      workMs,
      exitMs: spent.exit,
      restarts: Math.max(0, this.#births - 1),
    };
  }

  #unreported(life: { phase: Phase; since: number }, now: number): number {
    return life.phase === "busy" ? now - Math.max(life.since, this.#reportedAt) : 0;
  }
}
