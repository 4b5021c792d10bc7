import type { Thrown } from "../../codec/packet.ts";
import { releasePacketWords } from "../../codec/word_pool.ts";
import type { Outcomes } from "./outcomes.ts";

/** What the iterator needs of its map. */
export interface IteratedMap {
  /** The results of these many more items have been taken. */
  consumed(items: number): void;
  /** A map whose work is done no longer listens to its signal, though its results may still be waiting. */
  checkSignal(): void;
  /** Asked when no result is due: undefined while more may come, else how the iteration ends. */
  conclude(): Thrown | "done" | undefined;
  /** The consumer has left. Resolves when the inputs are closed. */
  leave(): Promise<void>;
}

type Step = IteratorResult<unknown, undefined>;
const END: Step = Object.freeze({ done: true, value: undefined });

/** Yields a map's results as they come due. Written by hand, as an async generator costs several times more a step. */
export class ResultIterator implements AsyncIterableIterator<unknown> {
  readonly #outcomes: Outcomes;
  readonly #map: IteratedMap;
  readonly #waiting: ((step: Step | Promise<Step>) => void)[] = [];
  #hasEnded = false;

  constructor(outcomes: Outcomes, map: IteratedMap) {
    this.#outcomes = outcomes;
    this.#map = map;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Step> {
    const step = this.#waiting.length === 0 ? this.#step() : undefined;
    return step ? Promise.resolve(step) : new Promise((resolve) => this.#waiting.push(resolve));
  }

  async return(): Promise<Step> {
    if (this.#hasEnded) return END;
    this.#hasEnded = true;
    this.notify();
    await this.#map.leave();
    return END;
  }

  /** A result may have come due, or the map may have ended. */
  notify(): void {
    while (this.#waiting.length > 0) {
      const step = this.#step();
      if (!step) return;
      this.#waiting.shift()?.(step);
    }
  }

  #step(): Step | Promise<never> | undefined {
    if (this.#hasEnded) return END;
    this.#map.checkSignal();
    const segment = this.#outcomes.head;
    if (segment && !segment.isFailure) {
      const value = segment.values[segment.taken++];
      if (segment.taken === segment.values.length) {
        this.#outcomes.dropHead();
        releasePacketWords(segment.values);
      }
      this.#map.consumed(segment.count / segment.values.length);
      return { done: false, value };
    }
    const ending = this.#map.conclude();
    if (ending === undefined) return undefined;
    this.#hasEnded = true;
    return ending === "done" ? END : Promise.reject(ending.error);
  }
}
