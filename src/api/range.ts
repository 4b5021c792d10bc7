import { aNumber, refuse } from "../base/rules.ts";
import { NumberRange } from "../engine/input/range.ts";

const ACTION = "make a range";
const FINITE = aNumber("a finite number", Number.isFinite);
const A_STEP = aNumber("a finite number other than 0", (n) => Number.isFinite(n) && n !== 0);

/**
 * The numbers from `start` up to `end`, which is left out. They take no memory, and a pipeline's workers make their own.
 *
 * @example
 * ```ts
 * import { range } from "allcores";
 *
 * [...range(3)]; // [0, 1, 2]
 * [...range(10, 0, -4)]; // [10, 6, 2]
 * ```
 */
export function range(end: number): Iterable<number> & { readonly length: number };
export function range(start: number, end: number, step?: number): Iterable<number> & { readonly length: number };
export function range(...given: [number, number?, number?]): Iterable<number> & { readonly length: number } {
  const [start, end, step = 1] = (given.length < 2 ? [0, given[0]] : given) as [number, number, number?];
  FINITE(start, "start", ACTION);
  FINITE(end, "end", ACTION);
  A_STEP(step, "step", ACTION);
  let length = Math.max(0, Math.ceil((end - start) / step));
  if (!Number.isSafeInteger(length)) refuse(RangeError, ACTION, "its length", "at most 2 ** 53 - 1", length);
  // The division may have rounded up to a number that is not before the end.
  if (length > 0 && (start + (length - 1) * step - end) * step >= 0) length--;
  return new NumberRange(start + 0, step, length);
}
