import type { Clock } from "../../base/clock.ts";

/** Time enough for the first worker to finish a few quick items, after which a small map needs no other. */
const FIRST_PAUSE_MS = 20;

/**
 * Spaces out the starts of workers, where each holds up the calling thread: for about 50 ms on Deno. In between, the
 * workers that are already running are given work.
 */
export class StartPacer {
  readonly #clock: Clock;
  readonly #onReady: () => void;
  #mayStart = true;
  #hasStarted = false;

  constructor(clock: Clock, onReady: () => void) {
    this.#clock = clock;
    this.#onReady = onReady;
  }

  get mayStart(): boolean {
    return this.#mayStart;
  }

  noteStart(): void {
    this.#mayStart = false;
    if (this.#hasStarted) this.#clock.defer(this.#endPause);
    else this.#clock.backgroundTimer(FIRST_PAUSE_MS, this.#endPause);
    this.#hasStarted = true;
  }

  readonly #endPause = (): void => {
    this.#mayStart = true;
    this.#onReady();
  };
}
