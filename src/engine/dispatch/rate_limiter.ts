import type PQueue from "p-queue";

/** Grants item starts at the rate of `rateLimit`. It asks for one only when a worker could use it at once. */
export class RateLimiter {
  readonly #queue: Promise<PQueue>;
  readonly #onGrant: () => void;
  readonly #onError: (error: unknown) => void;
  #isAsking = false;
  #isGranted = false;

  constructor(limit: { count: number; interval: number }, onGrant: () => void, onError: (error: unknown) => void) {
    this.#onGrant = onGrant;
    this.#onError = onError;
    this.#queue = import("p-queue").then(
      ({ default: Queue }) => new Queue({ intervalCap: limit.count, interval: limit.interval, strict: true }),
    );
    this.#queue.catch(() => {});
  }

  /** Uses the grant if there is one, and otherwise asks for it. */
  tryStart(): boolean {
    if (this.#isGranted) {
      this.#isGranted = false;
      return true;
    }
    if (!this.#isAsking) {
      this.#isAsking = true;
      this.#queue.then((queue) => void queue.add(this.#grant), this.#fail);
    }
    return false;
  }

  /** Drops the request, whose timer would keep the program alive. */
  withdraw(): void {
    if (!this.#isAsking) return;
    this.#isAsking = false;
    this.#queue.then(
      (queue) => queue.clear(),
      () => {},
    );
  }

  /** A grant that is not used at once lapses: kept for later, it would let more through than the limit. */
  readonly #grant = (): void => {
    this.#isAsking = false;
    this.#isGranted = true;
    this.#onGrant();
    this.#isGranted = false;
  };

  readonly #fail = (cause: unknown): void => {
    this.#isAsking = false;
    this.#onError(
      new Error('Cannot load "p-queue", which rateLimit needs. Install it, or map it in your import map', { cause }),
    );
  };
}
