import { JobPromise } from "../../base/job.ts";
import { Thrown } from "../../codec/packet.ts";
import { releasePacketWords } from "../../codec/word_pool.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { Collector, type Into } from "./collector.ts";
import { type MappingOwner, MappingPromise } from "./mapping.ts";
import { asSettled, Outcomes } from "./outcomes.ts";
import { type IteratedMap, ResultIterator } from "./result_iterator.ts";

/** How a map's results are wanted. */
export interface ResultOptions {
  name: string;
  site: CallSite;
  ordered: boolean;
  settled: boolean;
  into: Into | undefined;
  signal: AbortSignal | undefined;
  /** The input's length, if it is known, and an array of that length that may be overwritten. */
  length: number | undefined;
  spare: unknown[] | undefined;
}

/** What a map's consumer can do to the map. */
export interface ResultEvents {
  /** The mapping is being awaited, so results no longer wait for the consumer. */
  awaited(): void;
  /** The results of this many items in all have been yielded. */
  yielded(items: number): void;
  stop(error: unknown, wasAskedFor: boolean): void;
  /** Resolves when the map's inputs are closed. */
  closeInput(): Promise<void>;
}

/** The consumer's side of a map: its promise or its iterator, and the results that are not yet handed over. */
export class MapResults implements MappingOwner, IteratedMap {
  readonly mapping: MappingPromise<unknown> = new MappingPromise(this);
  /** How many items have had their results yielded. */
  yielded = 0;
  hasFailedItem = false;
  readonly #options: ResultOptions;
  readonly #events: ResultEvents;
  readonly #outcomes: Outcomes;
  #collector: Collector | undefined;
  #iterator: ResultIterator | undefined;
  #isOver = false;
  /** The error of the input, or what stopped the map. */
  #error: Thrown | undefined;

  constructor(options: ResultOptions, events: ResultEvents) {
    this.#options = options;
    this.#events = events;
    this.#outcomes = new Outcomes(options.ordered);
  }

  get isAwaited(): boolean {
    return this.#collector !== undefined;
  }

  get isIterated(): boolean {
    return this.#iterator !== undefined;
  }

  add(start: number, count: number, values: ArrayLike<unknown>, isFailure: boolean): void {
    const { settled } = this.#options;
    this.#outcomes.add(start, count, settled ? asSettled(start, values) : values, isFailure && !settled);
    this.hasFailedItem ||= isFailure && !settled;
    this.#drain();
  }

  /** Gives a waiting iteration whatever has come due. */
  notify(): void {
    this.#iterator?.notify();
  }

  /** All `count` items have settled. A mapping that nobody has touched may still be iterated, so its outcomes stay. */
  complete(count: number, inputError: Thrown | undefined): void {
    this.#isOver = true;
    this.#error = inputError;
    if (this.#iterator) return;
    try {
      const collector = this.#collector ?? new Collector(this.#options.into, count);
      const failure = this.#failure(this.hasFailedItem ? collector.soFar() : []);
      if (failure) throw failure.error;
      for (let segment = this.#outcomes.head; segment; segment = segment.next)
        collector.append(segment.start, segment.values);
      JobPromise.fulfil(this.mapping, collector.finish() as unknown[]);
    } catch (error) {
      JobPromise.fail(this.mapping, error);
    }
  }

  /** Drops the results and rejects with this error. */
  fail(error: unknown, wasAskedFor: boolean): void {
    this.#isOver = true;
    this.#error = new Thrown(error);
    this.hasFailedItem = false;
    this.#outcomes.clear();
    JobPromise.fail(this.mapping, error, wasAskedFor);
  }

  collect(): void {
    if (this.#isOver) return;
    const { into, length, spare } = this.#options;
    try {
      this.#collector = new Collector(into, length, spare);
    } catch (error) {
      this.#events.stop(error, false);
    }
    this.#drain();
    this.#events.awaited();
  }

  iterate(): ResultIterator {
    if (this.#options.into !== undefined)
      throw new TypeError("Cannot iterate a mapping that has into. Await it, or leave into out");
    JobPromise.markSeen(this.mapping);
    this.#iterator = new ResultIterator(this.#outcomes, this);
    return this.#iterator;
  }

  cancelled(_index: number, reason: unknown): void {
    this.#events.stop(reason, true);
  }

  consumed(items: number): void {
    this.yielded += items;
    this.#events.yielded(this.yielded);
  }

  checkSignal(): void {
    const { signal } = this.#options;
    if (this.#isOver && signal?.aborted && !this.#error) this.#events.stop(signal.reason, true);
  }

  conclude(): Thrown | "done" | undefined {
    if (!this.#isOver) return undefined;
    const failure = this.#failure([]);
    if (failure) JobPromise.fail(this.mapping, failure.error);
    else JobPromise.fulfil(this.mapping, []);
    return failure ?? "done";
  }

  async leave(): Promise<void> {
    this.mapping.cancel();
    await this.#events.closeInput();
  }

  /** Moves the results that are due to the collector. Unordered ones stay, since a failure reports them in order. */
  #drain(): void {
    const collector = this.#collector;
    if (!collector || !this.#options.ordered) return;
    try {
      for (let segment = this.#outcomes.head; segment && !segment.isFailure; segment = this.#outcomes.head) {
        collector.append(segment.start, segment.values);
        this.#outcomes.dropHead();
        releasePacketWords(segment.values);
      }
    } catch (error) {
      this.#events.stop(this.#options.site.own(error as Error), false);
    }
  }

  #failure(resultsBefore: unknown[]): Thrown | undefined {
    const { site, name } = this.#options;
    return this.hasFailedItem ? new Thrown(site.own(this.#outcomes.toError(resultsBefore, name))) : this.#error;
  }
}
