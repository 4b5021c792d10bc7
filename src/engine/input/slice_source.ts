import { startOfPart } from "../../base/parts.ts";
import { isTypedArray, type TypedArray, viewKind } from "../../codec/kinds.ts";
import { keepSpare } from "../../codec/spare_buffers.ts";
import { ArraySource } from "./array_source.ts";

/** The `[slice, offset]` pairs of `pmapChunks`. Typed results as long as their slices are joined as they arrive. */
export class SliceSource extends ArraySource {
  readonly #offsetOf: (slice: number) => number;
  readonly #joins: boolean;
  #joined: TypedArray | undefined;
  #slicesJoined = 0;

  constructor(items: unknown[] | TypedArray, slices: number, rowLength: number, joins: boolean) {
    const rows = items.length / rowLength;
    const offsetOf = (slice: number): number => startOfPart(slice, slices, rows) * rowLength;
    super(slices, (slice) => {
      const [from, to] = [offsetOf(slice), offsetOf(slice + 1)];
      return [Array.isArray(items) ? items.slice(from, to) : items.subarray(from, to), from];
    });
    this.#offsetOf = offsetOf;
    this.#joins = joins;
  }

  /** All the results in one array, if every one could be put in its place. */
  get joined(): TypedArray | undefined {
    return this.#slicesJoined === this.length ? this.#joined : undefined;
  }

  absorb(start: number, results: ArrayLike<unknown>): void {
    for (let i = 0; this.#joins && i < results.length; i++) {
      const result = results[i];
      const [from, to] = [this.#offsetOf(start + i), this.#offsetOf(start + i + 1)];
      if (!isTypedArray(result) || result.length !== to - from || !(result.buffer instanceof ArrayBuffer)) continue;
      // Its constructor is deprecated.
      if (viewKind(result) === "Buffer") continue;
      this.#joined ??= new (result.constructor as new (length: number) => TypedArray)(this.#offsetOf(this.length));
      if (viewKind(result) !== viewKind(this.#joined)) continue;
      this.#joined.set(result as never, from);
      (results as unknown[])[i] = this.#joined.subarray(from, to);
      this.#slicesJoined++;
      keepSpare(result.buffer);
    }
  }
}
