/**
 * Our bytes on a pipe that others write to as well: a worker's stderr, where a runtime has no other pipe to give.
 * They travel in records, each a mark, a length of two bytes, and that many bytes.
 */
import { isLinux } from "../../hosts/built_in.ts";

/** Starts with a byte that UTF-8 never has, so that text is never held back as the possible start of a mark. */
const MARK = [0xff, 0x00, 0x61, 0xfe, 0x6c, 0xc0, 0x6c, 0xf9];
const HEADER = 10;
/** `PIPE_BUF`: the system never puts another writer's bytes inside a write of up to this size. */
const RECORD_BYTES = isLinux ? 4096 : 512;

/** Each record must be written with one call. */
export function* toRecords(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += RECORD_BYTES - HEADER) {
    const part = bytes.subarray(at, at + RECORD_BYTES - HEADER);
    const record = new Uint8Array(HEADER + part.length);
    record.set([...MARK, part.length & 0xff, part.length >> 8]);
    record.set(part, HEADER);
    yield record;
  }
}

/** Where the first mark starts, even one that the end of `bytes` cuts short. Without one, the length of `bytes`. */
function findMark(bytes: Buffer): number {
  for (let at = bytes.indexOf(MARK[0]); at >= 0; at = bytes.indexOf(MARK[0], at + 1)) {
    if (MARK.every((byte, i) => at + i >= bytes.length || bytes[at + i] === byte)) return at;
  }
  return bytes.length;
}

/** Gives a function to feed with the pipe's data, which separates the contents of our records from the rest. */
export function fromRecords(onOurs: (data: Buffer) => void, onForeign: (data: Buffer) => void): (data: Buffer) => void {
  let held: Buffer | undefined;
  return (data) => {
    let bytes = held ? Buffer.concat([held, data]) : data;
    for (;;) {
      const start = findMark(bytes);
      if (start > 0) onForeign(bytes.subarray(0, start));
      bytes = bytes.subarray(start);
      const end = HEADER + (bytes.length < HEADER ? 0 : bytes.readUInt16LE(MARK.length));
      if (bytes.length < end) break;
      onOurs(bytes.subarray(HEADER, end));
      bytes = bytes.subarray(end);
    }
    held = bytes.length > 0 ? bytes : undefined;
  };
}
