import { startOfPart } from "../base/parts.ts";
import { A_COUNT, checkOptions, isObject, refuse } from "../base/rules.ts";
import { isTypedArray } from "../codec/kinds.ts";
import { isAsyncIterable, isIterable } from "../engine/input/choose_source.ts";

const ACTION = "partition";

/**
 * Cuts an input into arrays of `size` items, lazily; the last may be shorter. With `{ parts }`, it cuts an array into
 * that many parts of near-equal length, none empty.
 *
 * @example
 * ```ts
 * import { partition } from "allcores";
 *
 * [...partition([1, 2, 3, 4, 5], 2)]; // [[1, 2], [3, 4], [5]]
 * [...partition([1, 2, 3, 4, 5], { parts: 2 })]; // [[1, 2, 3], [4, 5]]
 * ```
 */
export function partition<T>(items: AsyncIterable<T>, size: number): AsyncGenerator<T[], void>;
export function partition<T>(items: Iterable<T>, size: number): Generator<T[], void>;
export function partition<T>(items: ArrayLike<T>, options: { parts: number }): Generator<T[], void>;
export function partition(
  items: unknown,
  cut: number | { parts: number },
): Generator<unknown[], void> | AsyncGenerator<unknown[], void> {
  if (isObject(cut)) {
    A_COUNT(checkOptions(ACTION, cut, { parts: A_COUNT }).parts, "parts", ACTION);
    if (Array.isArray(items) || isTypedArray(items)) return intoParts(items, cut.parts);
    refuse(
      TypeError,
      `${ACTION} into parts`,
      "the input",
      "an array",
      items,
      "Spread it first, or give a size: partition(items, 100)",
    );
  }
  A_COUNT(cut, "size", ACTION);
  if (isAsyncIterable(items)) return bySizeAsync(items, cut);
  return isIterable(items) ? bySize(items, cut) : refuse(TypeError, ACTION, "the input", "iterable", items);
}

function* intoParts(items: ArrayLike<unknown>, wanted: number): Generator<unknown[], void> {
  const { length } = items;
  const parts = Math.min(wanted, length);
  for (let part = 0; part < parts; part++) {
    yield Array.prototype.slice.call(items, startOfPart(part, parts, length), startOfPart(part + 1, parts, length));
  }
}

function* bySize(items: Iterable<unknown>, size: number): Generator<unknown[], void> {
  let part: unknown[] = [];
  for (const item of items) {
    if (part.push(item) < size) continue;
    yield part;
    part = [];
  }
  if (part.length > 0) yield part;
}

async function* bySizeAsync(items: AsyncIterable<unknown>, size: number): AsyncGenerator<unknown[], void> {
  let part: unknown[] = [];
  for await (const item of items) {
    if (part.push(item) < size) continue;
    yield part;
    part = [];
  }
  if (part.length > 0) yield part;
}
