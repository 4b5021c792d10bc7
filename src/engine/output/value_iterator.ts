import type { PartReader } from "./part_reader.ts";

type Step = IteratorResult<unknown, undefined>;
const END: Step = Object.freeze({ done: true, value: undefined });

/** Yields the values of a pipeline one by one. Written by hand, as an async generator costs several times more a step. */
export class ValueIterator implements AsyncIterableIterator<unknown> {
  readonly #reader: Pick<PartReader, "next" | "close">;
  readonly #signal: AbortSignal | undefined;
  /** How many more values may be read. */
  #left: number;
  #values: unknown[] = [];
  #at = 0;
  #hasEnded = false;
  /** The latest call of `next` that had to wait. Later calls queue behind it. */
  #waiting: Promise<unknown> | undefined;

  constructor(reader: Pick<PartReader, "next" | "close">, limit: number, signal: AbortSignal | undefined) {
    this.#reader = reader;
    this.#left = limit;
    this.#signal = signal;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Step> {
    if (!this.#waiting && this.#at < this.#values.length && !this.#signal?.aborted)
      return Promise.resolve({ done: false, value: this.#values[this.#at++] });
    const step = this.#waiting ? this.#waiting.then(() => this.#readOn()) : this.#readOn();
    const forget = (): void => {
      if (this.#waiting === waiting) this.#waiting = undefined;
    };
    const waiting = step.then(forget, forget);
    this.#waiting = waiting;
    return step;
  }

  async return(): Promise<Step> {
    this.#hasEnded = true;
    this.#values = [];
    await this.#reader.close();
    return END;
  }

  async #readOn(): Promise<Step> {
    try {
      if (!this.#hasEnded) this.#signal?.throwIfAborted();
      while (this.#at >= this.#values.length) {
        const share = this.#hasEnded || this.#left === 0 ? undefined : await this.#reader.next();
        if (!share || this.#hasEnded) return await this.return();
        this.#values = share.value as unknown[];
        this.#values.length = Math.min(this.#values.length, this.#left);
        this.#left -= this.#values.length;
        this.#at = 0;
        // The consumer may take the last values and never ask for the end.
        if (this.#left === 0) await this.#reader.close();
      }
      return { done: false, value: this.#values[this.#at++] };
    } catch (error) {
      if (this.#hasEnded) return END;
      await this.return().catch(() => {});
      throw error;
    }
  }
}
