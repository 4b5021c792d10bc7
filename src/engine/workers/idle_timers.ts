import type { Clock, StopTimer } from "../../base/clock.ts";
import type { WorkerHandle } from "./worker_handle.ts";

/** Tells which workers have had nothing to do for `idleTimeout`. One timer serves all the idle spells of a worker. */
export class IdleTimers {
  readonly #timeout: number;
  readonly #clock: Clock;
  readonly #onIdle: (worker: WorkerHandle) => void;
  readonly #watched = new Map<WorkerHandle, { since: number; stop: StopTimer }>();

  constructor(timeout: number, clock: Clock, onIdle: (worker: WorkerHandle) => void) {
    this.#timeout = timeout;
    this.#clock = clock;
    this.#onIdle = onIdle;
  }

  /** The worker has just become idle. */
  watch(worker: WorkerHandle): void {
    const watched = this.#watched.get(worker);
    if (watched) watched.since = this.#clock.now();
    else this.#arm(worker, this.#clock.now());
  }

  forget(worker: WorkerHandle): void {
    this.#watched.get(worker)?.stop();
    this.#watched.delete(worker);
  }

  #arm(worker: WorkerHandle, since: number): void {
    const stop = this.#clock.backgroundTimer(since + this.#timeout - this.#clock.now(), () => {
      this.#watched.delete(worker);
      if (!worker.isIdle) return;
      if (watched.since + this.#timeout > this.#clock.now()) this.#arm(worker, watched.since);
      else this.#onIdle(worker);
    });
    const watched = { since, stop };
    this.#watched.set(worker, watched);
  }
}
