/** Recycles the buffers of packets. Fresh memory costs a page fault per 4 KB, which is more than copying into it. */

export const SMALLEST_BUFFER = 1024;
const LARGEST_KEPT = 65_536;
const MOST_KEPT = 12;
/** Up to here a plain array is cheaper to make and to post than a typed one. */
const MOST_PLAIN_WORDS = 48;

const spare: Float64Array[] = [];

/** A buffer of at least `length` words, with any content. */
export function acquireWords(length: number): Float64Array {
  for (let i = spare.length - 1; i >= 0; i--) {
    const words = spare[i];
    if (words.length < length) continue;
    spare[i] = spare[spare.length - 1];
    spare.pop();
    return words;
  }
  return new Float64Array(Math.max(SMALLEST_BUFFER, 2 ** Math.ceil(Math.log2(length))));
}

/** Takes back a whole buffer that nothing else will read. */
export function releaseWords(words: Float64Array): void {
  if (words.length < SMALLEST_BUFFER || words.length > LARGEST_KEPT) return;
  if (spare.length < MOST_KEPT) {
    spare.push(words);
    return;
  }
  const smaller = spare.findIndex((other) => other.length < words.length);
  if (smaller >= 0) spare[smaller] = words;
}

/** Takes back the buffer under the words of a packet that has been read. */
export function releasePacketWords(words: ArrayLike<unknown>): void {
  if (words.length < SMALLEST_BUFFER || !(words instanceof Float64Array)) return;
  if (words.byteOffset === 0 && words.buffer.byteLength % 8 === 0) releaseWords(new Float64Array(words.buffer));
}

/** Copies a stretch of words into the form that is cheapest to send. */
export function copyWords(source: ArrayLike<number>, from: number, to: number): Float64Array | number[] {
  const length = to - from;
  if (length <= MOST_PLAIN_WORDS) {
    const words: number[] = [];
    for (let i = from; i < to; i++) words.push(source[i]);
    return words;
  }
  const words = length < SMALLEST_BUFFER ? new Float64Array(length) : acquireWords(length).subarray(0, length);
  words.set((source as Float64Array).subarray(from, to));
  return words;
}
