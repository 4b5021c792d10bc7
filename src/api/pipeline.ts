import { type Job, JobPromise } from "../base/job.ts";
import { A_FUNCTION, aNumber, checkOptions, type Rules, refuse } from "../base/rules.ts";
import { isAsyncIterable, isIterable } from "../engine/input/choose_source.ts";
import type { Combine } from "../engine/output/merge.ts";
import { ValueIterator } from "../engine/output/value_iterator.ts";
import type { CallSite } from "../functions/call_site.ts";
import type { AnyFunction } from "../functions/marks.ts";
import type { SinkKind, StepKind } from "../protocol/pipeline.ts";
import { MAP_RULES } from "./options/check.ts";
import type { MapOptions, TaskContext } from "./options/types.ts";
import { type Chain, type Ending, settleWithAnswer, startPipeline } from "./pipelines/start.ts";
import type { Submitter } from "./submitter.ts";

const NAMES = [
  "scope",
  "signal",
  "progress",
  "timeout",
  "retry",
  "priority",
  "name",
  "concurrency",
  "ordered",
  "total",
] as const;
const RULES: Rules = Object.fromEntries(NAMES.map((name) => [name, MAP_RULES[name]]));
const A_TAKE = aNumber("a whole number of 0 or more", (n) => n >= 0 && Math.floor(n) === n);
const NO_LIMIT = Number.POSITIVE_INFINITY;

/**
 * The options of a pipeline. They mean what they do for a map, and one `scope` serves all the steps.
 *
 * @example
 * ```ts
 * import { type PipelineOptions, parallel } from "allcores";
 *
 * const options: PipelineOptions = { timeout: 1000, name: "total" };
 * await parallel([1, 2, 3], options).sum(); // 6
 * ```
 */
export type PipelineOptions = Pick<MapOptions, (typeof NAMES)[number]>;

/** A step's function. Its `this` is that of a task, without `index`. */
type Step<This, T, R> = (this: Omit<This, "index">, item: T) => R;
type Many<T> = (Iterable<T> & object) | AsyncIterable<T>;

/**
 * Steps that run inside the workers, which send back only the answer. Nothing runs until it is iterated or ended.
 *
 * @example
 * ```ts
 * import { type Pipeline, parallel, range } from "allcores";
 *
 * const squares: Pipeline<number> = parallel(range(5)).map((x) => x ** 2);
 * await squares.filter((x) => x % 2 === 0).toArray(); // [0, 4, 16]
 * ```
 */
export interface Pipeline<T, This = TaskContext> extends AsyncIterable<T> {
  /** Replaces each item with what `fn` gives for it. */
  map<R>(fn: Step<This, T, R>): Pipeline<Awaited<R>, This>;
  /** Keeps the items for which `fn` gives a truthy value. */
  filter<S extends T>(fn: (this: Omit<This, "index">, item: T) => item is S): Pipeline<S, This>;
  filter(fn: Step<This, T, unknown>): Pipeline<T, This>;
  /** Replaces each item with all the values of the array, generator or other iterable that `fn` gives. */
  flatMap<R>(fn: Step<This, T, Many<R> | PromiseLike<Many<R>>>): Pipeline<R, This>;
  /** Keeps the first `count` items, and stops the work once it has them. */
  take(count: number): Pipeline<T, This>;

  /** All the items, in order. */
  toArray(): Job<T[]>;
  /** Calls `fn` for each item, in the workers. */
  forEach(fn: Step<This, T, unknown>): Job<void>;
  /** How many items there are. */
  count(): Job<number>;
  /** The total. It has the same bits on every run, with any number of workers. */
  sum(this: Pipeline<number, This>): Job<number>;
  /** The first of the least items, or of those for which `by` gives the least. Undefined if there are none. */
  min(by?: Step<This, T, unknown>): Job<T | undefined>;
  /** As `min`, for the greatest. */
  max(by?: Step<This, T, unknown>): Job<T | undefined>;
  /** How many items have each key, in order of first appearance. */
  countBy<K>(key: Step<This, T, K>): Job<Map<Awaited<K>, number>>;
  /** The items that have each key, in order of first appearance. */
  groupBy<K>(key: Step<This, T, K>): Job<Map<Awaited<K>, T[]>>;
  /** The first match in input order. It stops early. */
  find<S extends T>(fn: (this: Omit<This, "index">, item: T) => item is S): Job<S | undefined>;
  find(fn: Step<This, T, unknown>): Job<T | undefined>;
  /** Whether any item matches. It stops early. */
  some(fn: Step<This, T, unknown>): Job<boolean>;
  /** Whether all items match. It stops early. */
  every(fn: Step<This, T, unknown>): Job<boolean>;
  /** Combines all the items. `combine` must be associative, and an empty input is a `TypeError`. */
  reduce(combine: (a: T, b: T) => T | PromiseLike<T>): Job<T>;
  /** Each part of the input is added to its own copy of `initial`. The parts are then merged in input order. */
  reduce<A>(
    add: (accumulator: A, item: T) => A | PromiseLike<A>,
    initial: A,
    merge: (a: NoInfer<A>, b: NoInfer<A>) => NoInfer<A> | PromiseLike<NoInfer<A>>,
  ): Job<A>;
  /** Runs the pipeline, a bounded way ahead of the consumer. `break` stops it. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T>;
}

/** `submitter` is asked when the pipeline runs, since the default pool may have been replaced by then. */
export function makePipeline<T, This>(
  submitter: () => Submitter,
  site: CallSite,
  input: Iterable<T> | AsyncIterable<T>,
  given: PipelineOptions = {},
): Pipeline<T, This> {
  const action = "start a pipeline";
  if (!isIterable(input) && !isAsyncIterable(input))
    refuse(TypeError, action, "the input", "iterable", input, "Write parallel(items).map(fn)");
  const options = checkOptions(action, given, RULES);
  return new LazyPipeline(submitter, { site, input, options, steps: [] }, NO_LIMIT);
}

class LazyPipeline<T, This> implements Pipeline<T, This> {
  readonly #submitter: () => Submitter;
  readonly #chain: Chain;
  /** What `take` has set, if that was the last step. */
  readonly #limit: number;

  constructor(submitter: () => Submitter, chain: Chain, limit: number) {
    this.#submitter = submitter;
    this.#chain = chain;
    this.#limit = limit;
  }

  map<R>(fn: Step<This, T, R>): Pipeline<Awaited<R>, This> {
    return this.#with("map", fn, "map");
  }

  filter<S extends T>(fn: Step<This, T, unknown>): Pipeline<S, This> {
    return this.#with("filter", fn, "filter");
  }

  flatMap<R>(fn: Step<This, T, Many<R> | PromiseLike<Many<R>>>): Pipeline<R, This> {
    return this.#with("flatMap", fn, "flatMap");
  }

  take(count: number): Pipeline<T, This> {
    A_TAKE(count, "the count", "take");
    return new LazyPipeline(this.#submitter, this.#chain, Math.min(this.#limit, count));
  }

  toArray(): Job<T[]> {
    const limit = this.#limit;
    return this.#run({ sink: "list", limit }, (values: T[]) =>
      values.length > limit ? values.slice(0, limit) : values,
    );
  }

  forEach(fn: Step<This, T, unknown>): Job<void> {
    return this.#with("map", fn, "forEach").#run({ sink: "count", limit: NO_LIMIT }, () => {});
  }

  count(): Job<number> {
    return this.#run({ sink: "count", limit: this.#limit }, (count: number) => Math.min(count, this.#limit));
  }

  sum(): Job<number> {
    return this.#fold("sum");
  }

  min(by?: Step<This, T, unknown>): Job<T | undefined> {
    return (by === undefined ? this : this.#with("key", by, "min")).#fold("min");
  }

  max(by?: Step<This, T, unknown>): Job<T | undefined> {
    return (by === undefined ? this : this.#with("key", by, "max")).#fold("max");
  }

  countBy<K>(key: Step<This, T, K>): Job<Map<Awaited<K>, number>> {
    return this.#with("key", key, "countBy").#fold("countBy");
  }

  groupBy<K>(key: Step<This, T, K>): Job<Map<Awaited<K>, T[]>> {
    return this.#with("key", key, "groupBy").#fold("groupBy");
  }

  find<S extends T>(fn: Step<This, T, unknown>): Job<S | undefined> {
    return this.#with("filter", fn, "find").#run(
      { sink: "list", limit: 1, isFirstWanted: true },
      ([first]: S[]) => first,
    );
  }

  some(fn: Step<This, T, unknown>): Job<boolean> {
    return this.#with("filter", fn, "some").#run({ sink: "count", limit: 1 }, (count: number) => count > 0);
  }

  every(fn: Step<This, T, unknown>): Job<boolean> {
    return this.#with("reject", fn, "every").#run({ sink: "count", limit: 1 }, (count: number) => count === 0);
  }

  reduce<A>(add: (accumulator: A, item: T) => unknown, ...rest: unknown[]): Job<A> {
    const [initial, merge] = rest;
    A_FUNCTION(add, "its first argument", "reduce");
    if (rest.length === 0) return this.#fold("combine", { add, merge: add as Combine });
    if (typeof merge !== "function") {
      throw new TypeError(
        "Cannot reduce from an initial value without merge: each worker adds up its own part of the input, and merge says how two such parts become one. Write reduce(add, initial, (a, b) => …)",
      );
    }
    return this.#fold("reduce", { add, initial, merge: merge as Combine });
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    const ending: Ending = { sink: "list", limit: this.#limit, isIterated: true };
    const { reader } = startPipeline(this.#submitter(), this.#chain, ending);
    return new ValueIterator(reader, this.#limit, this.#chain.options.signal) as AsyncIterableIterator<T>;
  }

  /** Only the caller can tell which items are the first, so the steps after `take` are a second pipeline that it feeds. */
  get #unlimited(): Chain {
    const { site, options } = this.#chain;
    if (this.#limit === NO_LIMIT) return this.#chain;
    return { site, input: this, options: { ...options, progress: undefined, total: undefined }, steps: [] };
  }

  #with<R>(kind: StepKind, fn: AnyFunction, method: string): LazyPipeline<R, This> {
    A_FUNCTION(fn, "its argument", `use ${method}`);
    const chain = this.#unlimited;
    return new LazyPipeline(this.#submitter, { ...chain, steps: [...chain.steps, { kind, fn }] }, NO_LIMIT);
  }

  #fold<R>(sink: SinkKind, more?: Pick<Ending, "add" | "initial" | "merge">): Job<R> {
    return this.#run({ sink, limit: NO_LIMIT, ...more }, (answer: R) => answer, this.#unlimited);
  }

  #run<R>(ending: Ending, shape: (answer: never) => R, chain: Chain = this.#chain): Job<R> {
    const { reader } = startPipeline(this.#submitter(), chain, ending);
    const job = new JobPromise<R>({ cancelled: (_, reason) => reader.cancel(reason) });
    void settleWithAnswer(job, reader, ending, shape);
    return job;
  }
}
