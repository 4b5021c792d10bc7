/** Buffers whose bytes have been copied out, kept to carry the next bytes of the same length without page faults. */

const MOST_KEPT = 8;
const LARGEST_KEPT = 512 * 1024;

const spare: ArrayBuffer[] = [];

/** Takes a buffer that nothing else refers to. */
export function keepSpare(buffer: ArrayBuffer): void {
  if (buffer.byteLength <= LARGEST_KEPT && !buffer.resizable && spare.push(buffer) > MOST_KEPT) spare.shift();
}

export function copyBytes(bytes: Uint8Array): ArrayBuffer {
  const at = spare.findIndex(({ byteLength }) => byteLength === bytes.length);
  // Unlike `slice`, V8's constructor does not fill the new memory with zeros first.
  if (at < 0) return new Uint8Array(bytes).buffer;
  const [buffer] = spare.splice(at, 1);
  new Uint8Array(buffer).set(bytes);
  return buffer;
}
