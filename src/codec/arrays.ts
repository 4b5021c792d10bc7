/** What the writer must know of an array before it copies it. */
import { MAX_BYTES } from "./limits.ts";

/** Listing the keys of a short array is up to twice as fast as listing its values, and of a long one slower. */
const LONGEST_COUNTED_BY_KEYS = 8;

type Comparison = (one: unknown, other: unknown) => boolean;
/** Null where there is none that helps. */
let fastComparison: Comparison | null | undefined;

/** Whether an array has an element at every index, and no named field. */
export function isDense(array: unknown[]): boolean {
  if (array.includes(undefined) && !hasEveryIndex(array)) return false;
  if (array.length <= LONGEST_COUNTED_BY_KEYS) return Object.keys(array).length === array.length;
  if (fastComparison === undefined) fastComparison = findFastComparison();
  // A slice has the same elements and no named fields.
  if (fastComparison && Object.getPrototypeOf(array) === Array.prototype) return fastComparison(array, array.slice());
  return Object.values(array).length === array.length;
}

/** Bun lists an array's values five times as slowly as it compares them. Older releases overlook named fields. */
function findFastComparison(): Comparison | null {
  if (!globalThis.process?.versions?.bun) return null;
  const { isDeepStrictEqual } = process.getBuiltinModule("node:util");
  const named = Object.assign(new Array(LONGEST_COUNTED_BY_KEYS + 1).fill(0), { name: undefined });
  return isDeepStrictEqual(named, named.slice()) ? null : isDeepStrictEqual;
}

function hasEveryIndex(array: unknown[]): boolean {
  for (let i = 0; i < array.length; i++) if (!(i in array)) return false;
  return true;
}

/** What the elements up to the first hole take, not counting what is inside objects. */
export function leastBytesOf(array: unknown[]): number {
  let bytes = 0;
  for (let i = 0; i < array.length && bytes <= MAX_BYTES; i++) {
    const element = array[i];
    if (element === undefined && !(i in array)) break;
    bytes += typeof element === "string" ? 8 + element.length : 8;
  }
  return bytes;
}
