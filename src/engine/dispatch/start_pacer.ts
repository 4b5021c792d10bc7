import type { Clock } from "../../base/clock.ts";

/** This many start together, so that even the first items run side by side. */
const FIRST_WORKERS = 2;
/** Time enough for the first workers to finish a few quick items, after which a small map needs no more. */
const FIRST_PAUSE_MS = 20;

/**
 * Spaces out the starts of workers, where each holds up the calling thread: for about 50 ms on Deno. In between, the
 * workers that are already running are given work.
 */
export class StartPacer {
  readonly #clock: Clock;
  readonly #onReady: () => void;
  #mayStart = true;
  #started = 0;

  constructor(clock: Clock, onReady: () => void) {
    this.#clock = clock;
    this.#onReady = onReady;
  }

  get mayStart(): boolean {
    return this.#mayStart;
  }

  noteStart(): void {
    if (++this.#started < FIRST_WORKERS) return;
    this.#mayStart = false;
    if (this.#started === FIRST_WORKERS) this.#clock.backgroundTimer(FIRST_PAUSE_MS, this.#endPause);
    else this.#clock.defer(this.#endPause);
  }

  readonly #endPause = (): void => {
    this.#mayStart = true;
    this.#onReady();
  };
}
