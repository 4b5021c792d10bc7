import { type Job, type JobOwner, JobPromise } from "../../base/job.ts";

/**
 * A map that is under way. Await it for all the results, or iterate it to get each as it comes due.
 *
 * @example
 * ```ts
 * import { type Mapping, pmap } from "allcores";
 *
 * const lengths: Mapping<number> = pmap((word) => word.length, ["a", "bb"]);
 * for await (const length of lengths) console.log(length); // 1, then 2
 * ```
 */
export interface Mapping<R> extends Job<R[]>, AsyncIterable<R> {
  /** Starts the one iteration. */
  [Symbol.asyncIterator](): AsyncIterableIterator<R>;
}

type Handler<A, B> = ((value: A) => B | PromiseLike<B>) | null | undefined;

const CHOOSE_ONE = "Await it for all results, or iterate it once; call pmap again for another pass";

/** What makes a mapping's results. One of the two is called, at most once. */
export interface MappingOwner extends JobOwner {
  collect(): void;
  iterate(): AsyncIterableIterator<unknown>;
}

/** The promise behind every `Mapping`. It tells its owner which way the results are wanted. */
export class MappingPromise<R> extends JobPromise<R[]> implements Mapping<R> {
  #owner: MappingOwner | undefined;
  #use: "awaited" | "iterated" | undefined;

  constructor(owner: MappingOwner) {
    super(owner);
    this.#owner = owner;
  }

  // biome-ignore lint/suspicious/noThenProperty: a promise, whose being awaited lifts the bound on its input
  override then<A = R[], B = never>(onValue?: Handler<R[], A>, onError?: Handler<unknown, B>): Promise<A | B> {
    JobPromise.markSeen(this);
    return this.#collect() ? super.then(onValue, onError) : misuse().then(onValue, onError);
  }

  override wait(options?: { timeout?: number }): Promise<R[]> {
    return this.#collect() ? super.wait(options) : misuse();
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<R> {
    if (this.#use) throw new TypeError(`Cannot iterate a mapping that was ${this.#use} before. ${CHOOSE_ONE}`);
    const iterator = (this.#owner as MappingOwner).iterate() as AsyncIterableIterator<R>;
    this.#use = "iterated";
    this.#owner = undefined;
    return iterator;
  }

  #collect(): boolean {
    this.#use ??= "awaited";
    this.#owner?.collect();
    this.#owner = undefined;
    return this.#use === "awaited";
  }
}

function misuse(): Promise<never> {
  return Promise.reject(new TypeError(`Cannot await a mapping that was iterated before. ${CHOOSE_ONE}`));
}
