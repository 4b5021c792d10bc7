import { preview } from "../../base/preview.ts";
import { isPlainObject, isTypedArray } from "../../codec/kinds.ts";
import { markToMove, moves } from "../../codec/moves.ts";
import { ArraySource } from "./array_source.ts";
import { AsyncSource, SyncSource } from "./iterator_source.ts";
import { isRange } from "./range.ts";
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
  const [first] = inputs;
  if (inputs.length === 1 && isRange(first)) return new ArraySource(first.length, (i) => first.start + i * first.step);
  if (inputs.every(isArrayLike)) return arraySource(inputs as ArrayLike<unknown>[]);
  const iterators = openAll(inputs);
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
  const arrays = inputs.map((input) => (Array.isArray(input) ? ownCopy(input, length) : input));
  const [items] = arrays;
  if (arrays.length === 1) return new ArraySource(length, (index) => items[index], items);
  return new ArraySource(length, (index) => arrays.map((array) => array[index]));
}

/** The caller may go on to change its array. A typed array is not copied, since that costs too much. */
function ownCopy(array: unknown[], length: number): unknown[] {
  const copy = array.slice(0, length);
  if (moves.marked.delete(array)) copy.forEach(markToMove);
  return copy;
}

/** If one input cannot be opened, those before it are closed again. */
function openAll(inputs: unknown[]): AnyIterator[] {
  const iterators: AnyIterator[] = [];
  try {
    for (const input of inputs) iterators.push(open(input));
    return iterators;
  } catch (error) {
    void Promise.allSettled(iterators.map(async (iterator) => await iterator.return?.()));
    throw error;
  }
}

function open(input: unknown): AnyIterator {
  const isAsync = isAsyncIterable(input);
  const iterator = isAsync ? input[Symbol.asyncIterator]() : (input as Iterable<unknown>)[Symbol.iterator]();
  if (!moves.marked.delete(input as object)) return iterator;
  // `transfer` of a collection stands for each of its items.
  const mark = (step: IteratorResult<unknown>): IteratorResult<unknown> => {
    markToMove(step.value);
    return step;
  };
  const next = isAsync ? async () => mark(await iterator.next()) : () => mark((iterator as Iterator<unknown>).next());
  return { next, return: () => iterator.return?.() } as AnyIterator;
}
