import { host } from "../../../runtime/hosts/host.ts";
import { LONGEST_TURN_MS } from "../../protocol/limits.ts";

/** Tells how long the scheduler has kept the event loop from turning, and calls back when it has turned. */
export class Turn {
  readonly #onTurn: () => void;
  #startedAt: number | undefined;

  constructor(onTurn: () => void) {
    this.#onTurn = onTurn;
  }

  /** Asks for the callback. True if timers and I/O are by now overdue for their turn. */
  watch(now: number = performance.now()): boolean {
    if (this.#startedAt !== undefined) return now - this.#startedAt > LONGEST_TURN_MS;
    this.#startedAt = now;
    host.defer(this.#end);
    return false;
  }

  readonly #end = (): void => {
    this.#startedAt = undefined;
    this.#onTurn();
  };
}
