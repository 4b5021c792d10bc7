import { preview } from "../../base/preview.ts";
import { isPlainObject, isTypedArray } from "../../codec/kinds.ts";
import { moves } from "../../codec/moves.ts";
import { ArraySource } from "./array_source.ts";
import { AsyncSource, SyncSource } from "./iterator_source.ts";
import type { Source } from "./source.ts";
import { type AnyIterator, zipAsync, zipSync } from "./zip.ts";

type Input = Partial<Iterable<unknown> & AsyncIterable<unknown>>;

export const isAsyncIterable = (value: unknown): value is AsyncIterable<unknown> =>
  typeof (value as Input | undefined)?.[Symbol.asyncIterator] === "function";
export const isIterable = (value: unknown): value is Iterable<unknown> =>
  typeof (value as Input | undefined)?.[Symbol.iterator] === "function";

export function checkInputs(inputs: unknown[]): void {
  if (inputs.length === 0)
    throw new TypeError(
      "Cannot map with no input. Pass the items: pmap(fn, items). For an object's values use pmapValues",
    );
  for (const input of inputs) {
    if (isIterable(input) || isAsyncIterable(input)) continue;
    const isPromise = typeof (input as PromiseLike<unknown> | undefined)?.then === "function";
    const fix = isPromise
      ? "Await it first"
      : isPlainObject(input)
        ? "For an object's values use pmapValues"
        : "For a fixed argument use { args: [value] }";
    throw new TypeError(`Cannot map over an input that is not iterable: current value is ${preview([input])}. ${fix}`);
  }
}

/** The source for the inputs of one call. Several are zipped into tuples. */
export function chooseSource(inputs: unknown[]): Source {
  if (inputs.every(isArrayLike)) return arraySource(inputs as ArrayLike<unknown>[]);
  const iterators: AnyIterator[] = inputs.map((input) =>
    isAsyncIterable(input) ? input[Symbol.asyncIterator]() : (input as Iterable<unknown>)[Symbol.iterator](),
  );
  const isZipped = inputs.length > 1;
  if (inputs.some(isAsyncIterable))
    return new AsyncSource(isZipped ? zipAsync(iterators) : (iterators[0] as AsyncIterator<unknown>));
  return new SyncSource(isZipped ? zipSync(iterators as Iterator<unknown>[]) : (iterators[0] as Iterator<unknown>));
}

function isArrayLike(input: unknown): boolean {
  return Array.isArray(input) || isTypedArray(input);
}

function arraySource(inputs: ArrayLike<unknown>[]): Source {
  const length = Math.min(...inputs.map((input) => input.length));
  // The caller may go on to change its array. A typed one is too dear to copy.
  const arrays = inputs.map((input): ArrayLike<unknown> => (Array.isArray(input) ? input.slice(0, length) : input));
  const [items] = arrays;
  const at =
    arrays.length === 1
      ? (index: number): unknown => items[index]
      : (index: number): unknown => arrays.map((array) => array[index]);
  const mayMove =
    moves.any && arrays.some((array) => Array.isArray(array) && array.some((item) => typeof item === "object"));
  if (!mayMove) return new ArraySource(length, at, arrays.length === 1 ? items : undefined);

  // An item whose buffers were taken cannot be encoded a second time, so its encoding has to be kept.
  const marked = inputs.map((input) => moves.marked.has(input));
  const movesAll = marked.every(Boolean);
  for (const [i, array] of arrays.entries()) {
    if (marked[i] && !movesAll && Array.isArray(array))
      for (const item of array) if (typeof item === "object" && item) moves.marked.add(item);
  }
  let index = 0;
  return new SyncSource(
    { next: () => (index < length ? { done: false, value: at(index++) } : { done: true, value: undefined }) },
    length,
    movesAll,
  );
}
