/** The limits on one value. Each text completes a sentence that begins with the value's name, such as "item 3". */

/** Levels of nesting. Far above real data; it stops getters that make up children without end. */
export const MAX_DEPTH = 100_000;
export const TOO_DEEP = "is nested deeper than the limit of 100,000 levels. Flatten it into an array";

/** Encoded bytes. Two copies of them still fit in memory and in one frame. */
export const MAX_BYTES: number = 2 ** 30;
export const TOO_LARGE =
  "is larger than the limit of 1 GiB for one value. Split it, or share it in a SharedArrayBuffer";

/** Objects and arrays: about the most keys that V8 lets a Map have. */
export const MAX_OBJECTS = 16_000_000;
export const TOO_MANY = "holds more than the limit of 16,000,000 objects. Split it, or use typed arrays";
