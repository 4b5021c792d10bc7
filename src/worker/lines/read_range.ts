import type { RangeBlock } from "../../codec/line_block.ts";
import { type BlockContent, decodeLines } from "./decode.ts";
import { LineEnds } from "./line_ends.ts";
import { MAX_LINE_BYTES, REPLACED, SHRANK, TOO_LONG } from "./problems.ts";

/** The last line of a range nearly always ends within this many bytes after it, so one read is enough. */
const OVERHANG_BYTES = 16_384;
const SCRATCH_BYTES = 2 ** 20 + 2 * OVERHANG_BYTES;

/** Reused for every read, since fresh memory costs more in page faults than the read itself. */
let scratch: Uint8Array | undefined;

export function readRange(block: RangeBlock): BlockContent {
  const fs = process.getBuiltinModule("node:fs");
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(block.path, "r");
    const { size, ino } = fs.fstatSync(descriptor);
    if (ino !== block.inode) return { lines: [], problem: REPLACED };
    if (size < block.size) return { lines: [], problem: SHRANK };
    return readLines(descriptor, block);
  } catch (error) {
    return { lines: [], problem: error === SHRANK ? SHRANK : `reading it failed: ${(error as Error).message}` };
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

function readLines(descriptor: number, { from, to, isFirst, size, encoding }: RangeBlock): BlockContent {
  const ends = new LineEnds(encoding);
  // The character before the range tells whether a line begins at `from`.
  const base = isFirst ? from : from - ends.width;
  const bytes = read(descriptor, base, Math.min(size, to + OVERHANG_BYTES));
  const firstEnd = isFirst ? 0 : ends.next(bytes, 0);
  const start = isFirst ? 0 : ends.after(bytes, firstEnd);
  if (firstEnd < 0 || base + start >= to) return { lines: [] };
  if (to === size) return decodeLines(bytes.subarray(start), encoding);

  const lastEnd = ends.next(bytes, to - base - ends.width);
  if (lastEnd >= 0) return decodeLines(bytes.subarray(start, lastEnd + ends.width), encoding);

  // The last line goes on past the bytes at hand.
  const previousEnd = ends.last(bytes, start, to - base);
  const lastStart = previousEnd < 0 ? start : previousEnd + ends.width;
  const content = decodeLines(bytes.subarray(start, lastStart), encoding);
  if (content.problem !== undefined) return content;
  const last = readLongLine(descriptor, base + lastStart, size, encoding);
  return { lines: content.lines.concat(last.lines), problem: last.problem };
}

/** Finds the end first, so that a line past the limit is refused without being held in memory. */
function readLongLine(descriptor: number, start: number, size: number, encoding: string): BlockContent {
  const ends = new LineEnds(encoding);
  let end = start;
  while (end < size && end - start <= MAX_LINE_BYTES) {
    const bytes = read(descriptor, end, Math.min(size, end + SCRATCH_BYTES));
    const found = ends.next(bytes, 0);
    end += found < 0 ? bytes.length : found;
    if (found >= 0) break;
  }
  if (end - start > MAX_LINE_BYTES) return { lines: [], problem: TOO_LONG };
  return decodeLines(read(descriptor, start, end), encoding);
}

/** The bytes are good until the next read. */
function read(descriptor: number, from: number, to: number): Uint8Array {
  const fs = process.getBuiltinModule("node:fs");
  scratch ??= new Uint8Array(SCRATCH_BYTES);
  const bytes = to - from <= SCRATCH_BYTES ? scratch.subarray(0, to - from) : new Uint8Array(to - from);
  for (let filled = 0; filled < bytes.length; ) {
    const count = fs.readSync(descriptor, bytes, filled, bytes.length - filled, from + filled);
    if (count === 0) throw SHRANK;
    filled += count;
  }
  return bytes;
}
