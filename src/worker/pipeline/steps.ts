import { preview } from "../../base/preview.ts";
import type { Plan } from "../../protocol/pipeline.ts";
import { isThenable } from "../thenable.ts";
import type { Sink } from "./sink.ts";

export type StepFunction = (this: unknown, ...args: unknown[]) => unknown;
/** Undefined if the work is done already, so that steps which never await cost no promise. */
export type Pending = PromiseLike<unknown> | undefined;

/** Where the steps put their values. */
export interface Outlet {
  readonly sink: Sink;
  /** Whether the rest of the current item is not wanted. */
  isOver(): boolean;
  /** Called between the values of a `flatMap`, which may be endless. `mayWait` says that the next may be long coming. */
  breathe(mayWait: boolean): Pending;
}

/** Takes one value through a pipeline's steps, whichever of them await or give many values. */
export class Steps {
  readonly #plan: Plan;
  readonly #functions: StepFunction[];
  readonly #self: unknown;
  readonly #outlet: Outlet;

  constructor(plan: Plan, functions: StepFunction[], self: unknown, outlet: Outlet) {
    this.#plan = plan;
    this.#functions = functions;
    this.#self = self;
    this.#outlet = outlet;
  }

  /** Gives `value` to the function numbered `step`, which is the sink's after the last of the steps. */
  push(step: number, value: unknown): Pending {
    const { sink } = this.#outlet;
    const fn = this.#functions[step];
    const isSink = step === this.#plan.steps.length;
    if (!fn || (isSink && this.#plan.sink === "combine" && sink.count === 0)) return void sink.add(value, value);
    const result = isSink ? fn.call(this.#self, sink.accumulator, value) : fn.call(this.#self, value);
    return isThenable(result) ? this.resume(step, value, result) : this.#goOn(step, value, result);
  }

  /** Goes on once the promise that a function gave for `value` has resolved. */
  resume(step: number, value: unknown, promise: PromiseLike<unknown>): Pending {
    return Promise.resolve(promise).then((result) => this.#goOn(step, value, result));
  }

  #goOn(step: number, value: unknown, result: unknown): Pending {
    const kind = this.#plan.steps[step];
    if (kind === "map") return this.push(step + 1, result);
    if (kind === "flatMap") return this.#flatten(step + 1, result);
    if (kind === "filter" || kind === "reject")
      return Boolean(result) === (kind === "filter") ? this.push(step + 1, value) : undefined;
    return void this.#outlet.sink.add(kind === "key" ? value : result, result);
  }

  #flatten(step: number, values: unknown): Pending {
    const iterable = Object(values) as Partial<Iterable<unknown> & AsyncIterable<unknown>>;
    if (typeof values === "string" || !(iterable[Symbol.iterator] ?? iterable[Symbol.asyncIterator])) {
      throw new TypeError(
        `Cannot flatten ${preview([values])} as flatMap's function must give an array, a generator or another iterable. Wrap a single value: [value]`,
      );
    }
    if (iterable[Symbol.asyncIterator]) return this.#drain(step, iterable as AsyncIterable<unknown>, undefined);
    const iterator = (iterable as Iterable<unknown>)[Symbol.iterator]();
    let pending: Pending;
    // The loop closes the iterator when it is left early, unless `#drain` is to go on with it.
    const lent = { next: () => iterator.next(), return: () => (!pending && iterator.return?.()) || CLOSED };
    for (const value of { [Symbol.iterator]: () => lent }) {
      pending = this.push(step, value) ?? this.#outlet.breathe(false);
      if (pending || this.#outlet.isOver()) break;
    }
    return pending && this.#drain(step, { [Symbol.iterator]: () => iterator }, pending);
  }

  /** The rest of a `flatMap`'s values, once something has had to be awaited. */
  async #drain(step: number, values: Iterable<unknown> | AsyncIterable<unknown>, first: Pending): Promise<void> {
    const outlet = this.#outlet;
    if (Symbol.asyncIterator in values) {
      for await (const value of values) {
        await this.push(step, value);
        await outlet.breathe(true);
        if (outlet.isOver()) break;
      }
      return;
    }
    const iterator = values[Symbol.iterator]();
    let isDone = false;
    try {
      await first;
      while (!outlet.isOver()) {
        const next = iterator.next();
        isDone = next.done === true;
        if (isDone) return;
        const pushed = this.push(step, next.value);
        if (pushed) await pushed;
        const breath = outlet.breathe(pushed !== undefined);
        if (breath) await breath;
      }
    } finally {
      if (!isDone) iterator.return?.();
    }
  }
}

const CLOSED: IteratorResult<unknown> = { done: true, value: undefined };
