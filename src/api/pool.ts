import { ASYNC_DISPOSE } from "../base/dispose.ts";
import type { PoolStats } from "../base/events.ts";
import type { Job } from "../base/job.ts";
import { shareIdentity } from "../base/process_wide.ts";
import type { Mapping } from "../engine/output/mapping.ts";
import { CallSite } from "../functions/call_site.ts";
import { type Insights, InsightsRecorder } from "../monitor/insights.ts";
import { Calls } from "./calls/calls.ts";
import { poolSettings } from "./options/pool_settings.ts";
import type {
  ChunksOptions,
  MapOptions,
  PoolOptions,
  StateOf,
  TaskContext,
  TaskOptions,
  ValuesOptions,
} from "./options/types.ts";
import { makePipeline, type Pipeline, type PipelineOptions } from "./pipeline.ts";
import { Submitter } from "./submitter.ts";
import type {
  AnyClass,
  ChunksResult,
  FourOrMore,
  GeneratorTask,
  Given,
  IndexHint,
  Input,
  Inputs,
  IntoOption,
  ItemOf,
  MapParams,
  MapResult,
  OnlyIf,
  Outcome,
  Sliceable,
  SliceOf,
  Task,
  TaskFunction,
  ValueAndKey,
  WithDefaults,
} from "./task_types.ts";

/** The `this` of a task on a pool. */
type This<State, Shared> = TaskContext<StateOf<State>, Shared>;

/** These are bound to their pool, so that `const { map } = pool` works. */
const DETACHABLE = [
  "map",
  "starmap",
  "mapValues",
  "mapChunks",
  "postpone",
  "apply",
  "parallel",
  "stream",
  "broadcast",
] as const;

const callsOfPool = new WeakMap<object, Calls>();
/** Set while the default pool is being made, since the public constructor has no parameter for it. */
let defaultPoolSite: CallSite | undefined;

/**
 * Workers of your own, with their own settings. They start at once; an idle pool does not keep the program alive.
 *
 * @example
 * ```ts
 * import { Pool } from "allcores";
 *
 * const pool = new Pool({ workers: 2, init: () => ({ calls: 0 }), exit() { return this.state.calls; } });
 * await pool.map(function (x) { this.state.calls++; return x * 2; }, [1, 2, 3]); // [2, 4, 6]
 * console.log(await pool.close()); // what each worker's exit gave
 * ```
 */
export class Pool<State = unknown, Shared = unknown, Exit = unknown> implements AsyncDisposable {
  readonly #submitter: Submitter;
  readonly #calls: Calls;
  readonly #recorder: InsightsRecorder | undefined;
  /** Closes the pool at the end of an `await using` block. */
  declare readonly [Symbol.asyncDispose]: () => Promise<void>;

  /** Throws for an option that is unknown, has a bad value, or that the backend cannot honour. */
  constructor(options: PoolOptions<State, Shared, Exit> = {}) {
    const isDefault = defaultPoolSite !== undefined;
    const site = defaultPoolSite ?? new CallSite(new.target as unknown as () => void);
    defaultPoolSite = undefined;
    this.#submitter = new Submitter(
      poolSettings(options as PoolOptions, site, isDefault),
      options.name ?? (isDefault ? "default" : undefined),
    );
    this.#calls = new Calls(this.#submitter);
    if (options.insights) this.#recorder = new InsightsRecorder(this.#submitter.view);
    callsOfPool.set(this, this.#calls);
    for (const name of DETACHABLE) Reflect.set(this, name, this[name].bind(this));
    Object.defineProperty(this, ASYNC_DISPOSE, { value: async (): Promise<void> => void (await this.close()) });
  }

  /** As `pmap`, on this pool. */
  map<
    A,
    R,
    Args extends unknown[] = [],
    Defaults extends object = never,
    IsSettled extends boolean = false,
    Into extends IntoOption = undefined,
    HasIndex extends boolean = false,
    Items extends Input<A> = Input<A>,
  >(
    fn: TaskFunction<
      This<State, Shared>,
      MapParams<[item: WithDefaults<ItemOf<Items>, Defaults>], Args, HasIndex>,
      R,
      IndexHint
    >,
    items: Items,
    options?: MapOptions<Args, Defaults, IsSettled, Into, HasIndex>,
  ): MapResult<R, IsSettled, Into>;
  /** Calls `fn(a[i], b[i])`, up to the end of the shorter input. */
  map<
    A,
    B,
    R,
    Args extends unknown[] = [],
    Defaults extends object = never,
    IsSettled extends boolean = false,
    Into extends IntoOption = undefined,
    HasIndex extends boolean = false,
  >(
    fn: Task<This<State, Shared>, MapParams<[a: WithDefaults<A, Defaults>, b: B], Args, HasIndex>, R>,
    a: Input<A>,
    b: Input<B>,
    options?: MapOptions<Args, Defaults, IsSettled, Into, HasIndex>,
  ): MapResult<R, IsSettled, Into>;
  /** The same for three inputs. */
  map<
    A,
    B,
    C,
    R,
    Args extends unknown[] = [],
    IsSettled extends boolean = false,
    Into extends IntoOption = undefined,
    HasIndex extends boolean = false,
  >(
    fn: Task<This<State, Shared>, MapParams<[a: A, b: B, c: C], Args, HasIndex>, R>,
    a: Input<A>,
    b: Input<B>,
    c: Input<C>,
    options?: MapOptions<Args, never, IsSettled, Into, HasIndex>,
  ): MapResult<R, IsSettled, Into>;
  /** The same for more inputs. */
  map<Items extends FourOrMore, R>(
    fn: Task<This<State, Shared>, MapParams<Items, []>, R>,
    ...inputs: [...Inputs<Items>]
  ): Mapping<Awaited<R>>;
  /** The same for more inputs, with options. */
  map<
    Items extends FourOrMore,
    R,
    IsSettled extends boolean = false,
    Into extends IntoOption = undefined,
    HasIndex extends boolean = false,
  >(
    fn: Task<This<State, Shared>, MapParams<Items, [], HasIndex>, R>,
    ...rest: [...Inputs<Items>, MapOptions<[], never, IsSettled, Into, HasIndex>]
  ): MapResult<R, IsSettled, Into>;
  /** Constructs a class with each item. */
  map<
    Class,
    A,
    R,
    Args extends unknown[] = [],
    Defaults extends object = never,
    IsSettled extends boolean = false,
    HasIndex extends boolean = false,
  >(
    Class: Class & (new (...params: MapParams<[item: WithDefaults<A, Defaults>], Args, HasIndex>) => R),
    ...rest: OnlyIf<
      Class,
      AnyClass,
      [items: Input<A>, options?: MapOptions<Args, Defaults, IsSettled, undefined, HasIndex>]
    >
  ): MapResult<R, IsSettled, undefined>;
  map(fn: unknown, ...inputsAndOptions: unknown[]): Job<unknown> {
    return this.#calls.map(new CallSite(methods.map), fn, inputsAndOptions);
  }

  /** As `starmap`, on this pool. */
  starmap<
    Tuple extends unknown[] | [],
    R,
    Args extends unknown[] = [],
    IsSettled extends boolean = false,
    Into extends IntoOption = undefined,
    HasIndex extends boolean = false,
  >(
    fn: Task<This<State, Shared>, MapParams<Tuple, Args, HasIndex>, R>,
    tuples: Input<Tuple | Readonly<Tuple>>,
    options?: MapOptions<Args, object, IsSettled, Into, HasIndex>,
  ): MapResult<R, IsSettled, Into>;
  starmap(fn: unknown, tuples: unknown, options?: unknown): Job<unknown> {
    return this.#calls.starmap(new CallSite(methods.starmap), fn, tuples, options);
  }

  /** As `pmapValues`, on this pool. */
  mapValues<
    Key,
    Value,
    R,
    Args extends unknown[] = [],
    Defaults extends object = never,
    IsSettled extends boolean = false,
    HasIndex extends boolean = false,
  >(
    fn: Task<This<State, Shared>, MapParams<[value: WithDefaults<Value, Defaults>, key: Key], Args, HasIndex>, R>,
    map: ReadonlyMap<Key, Value>,
    options?: ValuesOptions<Args, Defaults, IsSettled, HasIndex>,
  ): Job<Map<NoInfer<Key>, Outcome<R, NoInfer<IsSettled>>>>;
  /** Maps the values of an object, and gives one with the same keys in the same order. */
  mapValues<
    Shape extends object,
    R,
    Args extends unknown[] = [],
    Defaults extends object = never,
    IsSettled extends boolean = false,
    HasIndex extends boolean = false,
  >(
    fn: Task<This<State, Shared>, MapParams<ValueAndKey<Shape, Defaults>, Args, HasIndex>, R>,
    record: Shape,
    options?: ValuesOptions<Args, Defaults, IsSettled, HasIndex>,
  ): NoInfer<Job<{ -readonly [K in keyof Shape]: Outcome<R, IsSettled> }>>;
  mapValues(fn: unknown, input: unknown, options?: unknown): Job<unknown> {
    return this.#calls.mapValues(new CallSite(methods.mapValues), fn, input, options);
  }

  /** As `pmapChunks`, on this pool. */
  mapChunks<
    Items extends Sliceable,
    R extends Sliceable | PromiseLike<Sliceable>,
    Args extends unknown[] = [],
    Into extends IntoOption = undefined,
  >(
    fn: Task<This<State, Shared>, MapParams<[slice: SliceOf<Items>, offset: number], Args>, R>,
    items: Items,
    options?: ChunksOptions<Args, Into>,
  ): ChunksResult<R, Into>;
  mapChunks(fn: unknown, items: unknown, options?: unknown): Job<unknown> {
    return this.#calls.mapChunks(new CallSite(methods.mapChunks), fn, items, options);
  }

  /** As `postpone`, on this pool. */
  postpone<Args extends unknown[], R>(
    fn: (this: This<State, Shared>, ...args: Args) => R,
    ...args: Args
  ): Job<Awaited<R>>;
  /** The same for a class, which is constructed, or for a function that ignores some arguments. */
  postpone<Args extends unknown[], R>(fn: Task<This<State, Shared>, Given<Args>, R>, ...args: Args): Job<Awaited<R>>;
  postpone(fn: unknown, ...args: unknown[]): Job<unknown> {
    const calls = this.#calls;
    return calls.postponeInBurst(fn, args) ?? calls.postpone(new CallSite(methods.postpone), fn, args);
  }

  /** As `apply`, on this pool. */
  apply<Args extends unknown[], R>(
    fn: Task<This<State, Shared>, Args, R>,
    args: readonly [...Args],
    options?: TaskOptions,
  ): Job<Awaited<R>> {
    return this.#calls.apply(new CallSite(methods.apply), fn, args, options) as Job<Awaited<R>>;
  }

  /** As `parallel`, on this pool. */
  parallel<T>(input: Iterable<T> | AsyncIterable<T>, options?: PipelineOptions): Pipeline<T, This<State, Shared>> {
    return makePipeline(() => this.#submitter, new CallSite(methods.parallel), input, options);
  }

  /** As `stream`, on this pool. */
  stream<Args extends unknown[], Y>(
    fn: GeneratorTask<This<State, Shared>, Args, Y>,
    ...args: Args
  ): AsyncIterable<Awaited<Y>> {
    return this.#calls.stream(new CallSite(methods.stream), fn, args) as AsyncIterable<Awaited<Y>>;
  }

  /** Runs a function once on every worker, and gives the results by worker id. */
  broadcast<Args extends unknown[], R>(fn: Task<This<State, Shared>, Args, R>, ...args: Args): Job<Awaited<R>[]> {
    return this.#calls.broadcast(new CallSite(methods.broadcast), fn, args) as Job<Awaited<R>[]>;
  }

  /** Workers, and items by state, now. */
  get stats(): PoolStats {
    return this.#submitter.scheduler.stats;
  }

  /** Starts no more items until `resume`. Those that are running finish. */
  pause(): void {
    this.#submitter.scheduler.pause();
  }

  /** Undoes `pause`. */
  resume(): void {
    this.#submitter.scheduler.resume();
  }

  /** Resolves when nothing is running or waiting to run. */
  onIdle(): Promise<void> {
    return this.#submitter.scheduler.onIdle();
  }

  /** Where the pool's time has gone. It needs `insights: true`. */
  insights(): Insights {
    if (this.#recorder) return this.#recorder.snapshot();
    throw new TypeError("Cannot give insights as this pool does not record them. Make it with { insights: true }");
  }

  /** Refuses new work, finishes the rest, runs `exit` on each worker and gives what that returned. */
  close(): Promise<Exit[]> {
    return this.#submitter.close() as Promise<Exit[]>;
  }

  /** Stops now. Unfinished jobs reject with `PoolClosedError`, and `exit` does not run. */
  terminate(): Promise<void> {
    return this.#submitter.scheduler.terminate();
  }
}

// The class must not name itself in its body, or esbuild would rename it to "_Pool".
const methods: Pool = Pool.prototype;
shareIdentity(Pool, "Pool");

/** Makes a pool whose workers start only when work needs them. */
export function makeDefaultPool(options: PoolOptions, site: CallSite): { pool: Pool; calls: Calls } {
  defaultPoolSite = site;
  const pool = new Pool(options);
  return { pool, calls: callsOfPool.get(pool) as Calls };
}
