import type { Clock } from "../../base/clock.ts";
import { LONGEST_TURN_MS } from "../../protocol/limits.ts";

/** Tells how long the scheduler has kept the event loop from turning, and calls back when it has turned. */
export class Turn {
  readonly #clock: Clock;
  readonly #onTurn: () => void;
  #startedAt: number | undefined;

  constructor(clock: Clock, onTurn: () => void) {
    this.#clock = clock;
    this.#onTurn = onTurn;
  }

  /** Asks for the callback. True if timers and I/O have by now waited too long. */
  watch(now: number = this.#clock.now()): boolean {
    if (this.#startedAt !== undefined) return now - this.#startedAt > LONGEST_TURN_MS;
    this.#startedAt = now;
    this.#clock.defer(this.#end);
    return false;
  }

  readonly #end = (): void => {
    this.#startedAt = undefined;
    this.#onTurn();
  };
}
