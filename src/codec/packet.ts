/**
 * The encoded form of a list of values.
 *
 * Structure is a run of doubles ("words"). A number stands for itself; everything else is a tag word from a range that
 * real numbers are escaped out of. So a list of numbers is simply a Float64Array, with nothing to decode.
 */
export interface Packet {
  count: number;
  /** A plain array when short, since making a typed array costs more than the message. */
  words: Float64Array | number[];
  /** All short strings, end to end. */
  text: string;
  /** Key lists that records refer to. */
  shapes: string[][];
  /** What does not fit in words or text: large buffers and strings, shared memory, platform objects. */
  extras: unknown[];
  flags: number;
}

export const Flag = {
  /** Some word is a tag. */
  tagged: 1,
  /** Some object is referred to twice, so the reader must remember objects. */
  linked: 2,
  /** Some value is a `Thrown`. */
  thrown: 4,
  /** The extras belong to this packet alone and may be moved. */
  movable: 8,
  /** Some extra is a Blob whose bytes have yet to be read. */
  blobs: 16,
  /** Some value is the id of a proxy. */
  remotes: 32,
} as const;

/** About how much memory a packet's values take. */
export function bytesOf({ words, text, extras }: Packet): number {
  let bytes = words.length * 8 + text.length;
  for (const extra of extras)
    bytes += typeof extra === "string" ? extra.length : extra instanceof ArrayBuffer ? extra.byteLength : 0;
  return bytes;
}

/** Stands in a list of values for an item that failed. */
export class Thrown {
  readonly error: unknown;
  constructor(error: unknown) {
    this.error = error;
  }
}

/** Words at or below this are tags: `TAG_BASE - (payload * TAG_SPAN + tag)`, exact in a double. */
export const TAG_BASE: number = -(2 ** 52);
export const TAG_SPAN = 32;

export const Tag = {
  number: 0,
  constant: 1,
  string: 2,
  longString: 3,
  bigint: 4,
  seenBefore: 5,
  record: 6,
  object: 7,
  array: 8,
  sparseArray: 9,
  map: 10,
  set: 11,
  date: 12,
  regExp: 13,
  boxed: 14,
  bytes: 15,
  url: 16,
  blob: 17,
  error: 18,
  domException: 19,
  instance: 20,
  bare: 21,
  reference: 22,
  platform: 23,
  thrown: 24,
  later: 25,
  remote: 26,
} as const;

export const CONSTANTS: readonly unknown[] = [undefined, null, false, true];

/** A container met too deep for the call stack is sent empty, and filled after the rest of its item. */
export const Shell = { object: 0, array: 1, map: 2, set: 3, error: 4 } as const;

/** How the bytes of a buffer or view travel. */
export const Bytes = { inWords: 0, inExtra: 1, shared: 2 } as const;

export const BINARY_KINDS: readonly string[] = [
  "ArrayBuffer",
  "Buffer",
  "DataView",
  "Uint8Array",
  "Uint8ClampedArray",
  "Int8Array",
  "Uint16Array",
  "Int16Array",
  "Uint32Array",
  "Int32Array",
  "Float16Array",
  "Float32Array",
  "Float64Array",
  "BigInt64Array",
  "BigUint64Array",
];

export const ERROR_KINDS: readonly (new (...args: never[]) => Error)[] = [
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
  AggregateError,
];

/**
 * The number in a word, as an integer if it is one. An engine may otherwise keep it as a double: integer code then runs
 * a quarter slower on Bun, and `%` takes twice as long on V8.
 */
export function numberOf(word: number): number {
  const whole = word | 0;
  return whole === word && (whole !== 0 || 1 / word > 0) ? whole : word;
}
