import { preview } from "../../base/preview.ts";
import { holdsBigInts, isTypedArray, type TypedArray } from "../../codec/kinds.ts";

export type Into = TypedArray | (new (length: number) => TypedArray);

/** Engines give a longer array a slow form if it is made with its length. */
const LONGEST_PREALLOCATED = 2 ** 25;

/** Gathers the results of an awaited map, in an array or the typed array of `into`. */
export class Collector {
  #results: unknown[] | TypedArray;
  #length = 0;
  readonly #into: Into | undefined;

  /** Filling `spare`, an array of the right length, saves the page faults of a new one. */
  constructor(into: Into | undefined, expected: number | undefined, spare?: unknown[]) {
    this.#into = into;
    if (into !== undefined) this.#results = isTypedArray(into) ? into : new into(expected ?? 0);
    else
      this.#results = spare ?? (expected !== undefined && expected <= LONGEST_PREALLOCATED ? new Array(expected) : []);
  }

  /** Throws for results that do not fit `into`. */
  append(start: number, values: ArrayLike<unknown>): void {
    const at = this.#length;
    if (this.#into !== undefined) this.#fit(start, values).set(values as ArrayLike<never>, at);
    else if (values instanceof Float64Array) copyNumbers(values, this.#results as unknown[], at);
    else for (let i = 0; i < values.length; i++) (this.#results as unknown[])[at + i] = values[i];
    this.#length += values.length;
  }

  /** The results so far, as an array that may be added to. */
  soFar(): unknown[] {
    return Array.prototype.slice.call(this.#results, 0, this.#length);
  }

  finish(): unknown[] | TypedArray {
    const results = this.#results;
    return results === this.#into || results.length === this.#length ? results : results.slice(0, this.#length);
  }

  #fit(start: number, values: ArrayLike<unknown>): TypedArray {
    const results = this.#results as TypedArray;
    const wanted = holdsBigInts(results) ? "bigint" : "number";
    const checked = isTypedArray(values) ? Math.min(1, values.length) : values.length;
    for (let i = 0; i < checked; i++) {
      if (typeof values[i] === wanted) continue;
      throw new TypeError(
        `Cannot put the result of item ${start + i} into a ${results.constructor.name} as it must be a ${wanted}: current value is ${preview([values[i]])}`,
      );
    }
    const needed = this.#length + values.length;
    if (needed <= results.length) return results;
    if (isTypedArray(this.#into)) throw tooShort(results.length);
    const larger = new (this.#into as new (length: number) => TypedArray)(Math.max(needed, 2 * results.length));
    larger.set(results as never);
    this.#results = larger;
    return larger;
  }
}

/** A loop of its own, which only ever sees numbers and so stays fast. */
function copyNumbers(values: Float64Array, results: unknown[], at: number): void {
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    const whole = value | 0;
    // Stored as a double, a whole number would make the engine convert the entire array.
    if (whole === value && (whole !== 0 || 1 / value > 0)) results[at + i] = whole;
    else results[at + i] = value;
  }
}

export function tooShort(length: number): RangeError {
  return new RangeError(
    `Cannot fit the results as into is too short: its length is ${length}. Pass a longer one, or its class, such as Float64Array`,
  );
}
