import type { Clock, StopTimer } from "../../base/clock.ts";

/**
 * Keeps to `rateLimit`. An item may wait at a busy worker, so it counts from when it is sent until one interval after
 * the worker has said that it started.
 */
export class RateLimiter {
  readonly #count: number;
  readonly #interval: number;
  readonly #clock: Clock;
  readonly #onRoom: () => void;
  /** The chunks that have been sent and are not known to have started. */
  readonly #unconfirmed = new Set<number>();
  /** When each recent start stops counting, earliest first. */
  readonly #expiries = new Set<{ at: number }>();
  #stopTimer: StopTimer | undefined;

  constructor({ count, interval }: { count: number; interval: number }, clock: Clock, onRoom: () => void) {
    this.#count = count;
    this.#interval = interval;
    this.#clock = clock;
    this.#onRoom = onRoom;
  }

  /** Whether an item may be sent now. If not, `onRoom` is called when it is worth asking again. */
  hasRoom(): boolean {
    const now = this.#clock.now();
    for (const expiry of this.#expiries) {
      if (expiry.at > now) break;
      this.#expiries.delete(expiry);
    }
    if (this.#unconfirmed.size + this.#expiries.size < this.#count) return true;
    const [next] = this.#expiries;
    if (next) {
      this.#stopTimer ??= this.#clock.timer(Math.ceil(next.at - now), () => {
        this.#stopTimer = undefined;
        this.#onRoom();
      });
    }
    return false;
  }

  noteSent(chunk: number): void {
    this.#unconfirmed.add(chunk);
  }

  /** The chunk has started by now, or never will. */
  noteStarted(chunk: number): void {
    if (this.#unconfirmed.delete(chunk)) this.#expiries.add({ at: this.#clock.now() + this.#interval });
  }

  /** Drops the timer, which would keep the program alive. */
  rest(): void {
    this.#stopTimer?.();
    this.#stopTimer = undefined;
  }
}
