/** The pieces from which the signatures of the top-level functions and of a pool's methods are built. */
import type { Job } from "../base/job.ts";
import type { TypedArray } from "../codec/kinds.ts";
import type { Mapping } from "../engine/output/mapping.ts";
import type { Settled } from "./options/types.ts";

export type Input<T> = Iterable<T> | AsyncIterable<T>;
export type Inputs<Items> = { [K in keyof Items]: Input<Items[K]> };
export type ItemOf<Items> = Items extends AsyncIterable<infer T> ? T : Items extends Iterable<infer T> ? T : never;
export type FourOrMore = [unknown, unknown, unknown, unknown, ...unknown[]];

/** A function to run. `_Hint` changes nothing: the compiler prints it when a function does not fit. */
export type TaskFunction<This, Params extends readonly unknown[], R, _Hint> = (this: This, ...params: Params) => R;
export type IndexHint = "to get the item's position as well, pass { index: true }";

/** A function to run, or a class to construct. `& object` makes `Number`, which is both, count as a function. */
export type Task<This, Params extends readonly unknown[], R> =
  ((this: This, ...params: Params) => R) | (new (...params: Params) => R & object);

/** What `stream` runs: a generator function, or any function that gives something to iterate. */
export type GeneratorTask<This, Args extends unknown[], Y> = (
  this: This,
  ...args: Args
) => Input<Y> | PromiseLike<Input<Y>>;

/** As `NoInfer`, which on a list of parameters would refuse a function that takes fewer. */
export type Given<Params extends readonly unknown[]> = [Params][Params extends unknown ? 0 : never];

/** What a map passes to its function: the item's own arguments, its position if asked for, then `args`. */
export type MapParams<Own extends unknown[], Args extends unknown[], HasIndex = false> = Given<
  [...Own, ...(HasIndex extends true ? [index: number] : []), ...Args]
>;

/**
 * The parameters of an overload that is only for some calls. For other calls it has none, and so the compiler leaves
 * it out of the error message.
 */
export type OnlyIf<Actual, Wanted, Params> = [Actual] extends [Wanted] ? Params : [];

export type AnyClass = new (...params: never) => unknown;

export type WithDefaults<Item, Defaults> = [Defaults] extends [never]
  ? Item
  : Omit<Defaults, RequiredKeys<Item>> & Item;
type RequiredKeys<T> = { [K in keyof T]-?: object extends Pick<T, K> ? never : K }[keyof T];

export type IntoOption = TypedArray | (new (length: number) => TypedArray) | undefined;
type Filled<Into> = NoInfer<Into extends { prototype: infer Made extends TypedArray } ? Made : Into>;

export type Outcome<R, IsSettled> = IsSettled extends true ? Settled<Awaited<R>> : Awaited<R>;
export type MapResult<R, IsSettled, Into> = [Into] extends [undefined]
  ? Mapping<Outcome<R, NoInfer<IsSettled>>>
  : Job<Filled<Into>>;

export type ValueAndKey<Shape, Defaults> = [
  value: WithDefaults<Shape[keyof Shape], Defaults>,
  key: `${Exclude<keyof Shape, symbol>}`,
];

export type Sliceable = readonly unknown[] | TypedArray;
export type SliceOf<Items> = Items extends readonly (infer Element)[] ? Element[] : Items;
type Joined<R> = R extends TypedArray ? R : R extends readonly (infer Element)[] ? Element[] : never;
export type ChunksResult<R, Into> = NoInfer<Job<[Into] extends [undefined] ? Joined<Awaited<R>> : Filled<Into>>>;
