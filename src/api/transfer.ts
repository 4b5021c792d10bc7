import { markToMove } from "../codec/moves.ts";

/**
 * Marks a value so that its buffers are moved to the worker, not copied. They are empty here afterwards.
 *
 * @example
 * ```ts
 * import { postpone, transfer } from "allcores";
 *
 * const bytes = new Uint8Array(1_000_000);
 * await postpone((own) => own.length, transfer(bytes)); // 1000000
 * console.log(bytes.length); // 0
 * ```
 */
export function transfer<T>(value: T): T {
  return markToMove(value);
}
