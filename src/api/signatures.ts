/** The call signatures that the top-level functions and a pool's methods share. `This` is the task's `this`. */
import type { Job } from "../base/job.ts";
import type { TypedArray } from "../codec/kinds.ts";
import type { Mapping } from "../engine/output/mapping.ts";
import type { ChunksOptions, MapOptions, Settled, TaskOptions } from "./options/types.ts";

type Input<T> = Iterable<T> | AsyncIterable<T>;
type IntoOption = TypedArray | (new (length: number) => TypedArray) | undefined;
type Filled<Into> = Into extends { prototype: infer Made extends TypedArray } ? Made : Into;

/** As `NoInfer`, which on a list of parameters would refuse a function that takes fewer. */
type Given<Args extends readonly unknown[]> = [Args][Args extends unknown ? 0 : never];
/** A function to run, or a class to construct. */
type Task<This, Args extends readonly unknown[], R> = ((this: This, ...args: Args) => R) | (new (...args: Args) => R);
type Merged<Item, Defaults> = [Defaults] extends [never] ? Item : Omit<Defaults, RequiredKeys<Item>> & Item;
type RequiredKeys<T> = { [K in keyof T]-?: object extends Pick<T, K> ? never : K }[keyof T];
type Outcome<R, IsSettled> = IsSettled extends true ? Settled<Awaited<R>> : Awaited<R>;
type MapResult<R, IsSettled, Into> = [Into] extends [undefined] ? Mapping<Outcome<R, IsSettled>> : Job<Filled<Into>>;
type Joined<R> = R extends TypedArray ? R : R extends readonly (infer Element)[] ? Element[] : never;
type SliceOf<Items> = Items extends readonly (infer Element)[] ? Element[] : Items;
type ValuesOptions<Args extends unknown[], Defaults, IsSettled extends boolean> = Omit<
  MapOptions<Args, Defaults, IsSettled>,
  "ordered" | "into" | "total"
>;

/** The type of `pmap` and `pool.map`. */
export interface MapFunction<This> {
  <
    A,
    R,
    Args extends unknown[] = [],
    Defaults extends object = never,
    IsSettled extends boolean = false,
    Into extends IntoOption = undefined,
  >(
    fn: Task<This, Given<[item: Merged<A, Defaults>, ...args: Args]>, R>,
    items: Input<A>,
    options?: MapOptions<Args, Defaults, IsSettled, Into>,
  ): NoInfer<MapResult<R, IsSettled, Into>>;
  <
    A,
    B,
    R,
    Args extends unknown[] = [],
    Defaults extends object = never,
    IsSettled extends boolean = false,
    Into extends IntoOption = undefined,
  >(
    fn: Task<This, Given<[a: Merged<A, Defaults>, b: B, ...args: Args]>, R>,
    a: Input<A>,
    b: Input<B>,
    options?: MapOptions<Args, Defaults, IsSettled, Into>,
  ): NoInfer<MapResult<R, IsSettled, Into>>;
  <A, B, C, R, Args extends unknown[] = [], IsSettled extends boolean = false, Into extends IntoOption = undefined>(
    fn: Task<This, Given<[a: A, b: B, c: C, ...args: Args]>, R>,
    a: Input<A>,
    b: Input<B>,
    c: Input<C>,
    options?: MapOptions<Args, never, IsSettled, Into>,
  ): NoInfer<MapResult<R, IsSettled, Into>>;
  <Items extends [unknown, unknown, unknown, unknown, ...unknown[]], R>(
    fn: Task<This, Given<Items>, R>,
    ...inputs: { [K in keyof Items]: Input<Items[K]> }
  ): Mapping<Awaited<R>>;
  <
    Items extends [unknown, unknown, unknown, unknown, ...unknown[]],
    R,
    IsSettled extends boolean = false,
    Into extends IntoOption = undefined,
  >(
    fn: Task<This, Given<Items>, R>,
    ...inputsAndOptions: [...{ [K in keyof Items]: Input<Items[K]> }, MapOptions<[], never, IsSettled, Into>]
  ): NoInfer<MapResult<R, IsSettled, Into>>;
}

/** The type of `starmap` and `pool.starmap`. */
export type StarmapFunction<This> = <
  Tuple extends unknown[] | [],
  R,
  Args extends unknown[] = [],
  IsSettled extends boolean = false,
  Into extends IntoOption = undefined,
>(
  fn: Task<This, Given<[...Tuple, ...Args]>, R>,
  tuples: Input<Tuple | Readonly<Tuple>>,
  options?: MapOptions<Args, object, IsSettled, Into>,
) => NoInfer<MapResult<R, IsSettled, Into>>;

/** The type of `pmapValues` and `pool.mapValues`. */
export interface MapValuesFunction<This> {
  <Key, Value, R, Args extends unknown[] = [], Defaults extends object = never, IsSettled extends boolean = false>(
    fn: Task<This, Given<[value: Merged<Value, Defaults>, key: Key, ...args: Args]>, R>,
    map: ReadonlyMap<Key, Value>,
    options?: ValuesOptions<Args, Defaults, IsSettled>,
  ): NoInfer<Job<Map<Key, Outcome<R, IsSettled>>>>;
  <
    Shape extends object,
    R,
    Args extends unknown[] = [],
    Defaults extends object = never,
    IsSettled extends boolean = false,
  >(
    fn: Task<
      This,
      Given<[value: Merged<Shape[keyof Shape], Defaults>, key: `${Exclude<keyof Shape, symbol>}`, ...args: Args]>,
      R
    >,
    record: Shape,
    options?: ValuesOptions<Args, Defaults, IsSettled>,
  ): NoInfer<Job<{ -readonly [K in keyof Shape]: Outcome<R, IsSettled> }>>;
}

/** The type of `pmapChunks` and `pool.mapChunks`. */
export type MapChunksFunction<This> = <
  Items extends readonly unknown[] | TypedArray,
  R extends readonly unknown[] | TypedArray | PromiseLike<readonly unknown[] | TypedArray>,
  Args extends unknown[] = [],
  Into extends IntoOption = undefined,
>(
  fn: Task<This, Given<[slice: SliceOf<Items>, offset: number, ...args: Args]>, R>,
  items: Items,
  options?: ChunksOptions<Args, Into>,
) => NoInfer<Job<[Into] extends [undefined] ? Joined<Awaited<R>> : Filled<Into>>>;

/** The type of `postpone` and `pool.postpone`. */
export type PostponeFunction<This> = <Args extends unknown[], R>(
  fn: Task<This, Args, R>,
  ...args: Args
) => Job<Awaited<R>>;

/** The type of `apply` and `pool.apply`. */
export type ApplyFunction<This> = <Args extends unknown[], R>(
  fn: Task<This, Args, R>,
  args: readonly [...Args],
  options?: TaskOptions,
) => Job<Awaited<R>>;

/** The type of `pool.broadcast`. */
export type BroadcastFunction<This> = <Args extends unknown[], R>(
  fn: Task<This, Args, R>,
  ...args: Args
) => Job<Awaited<R>[]>;
