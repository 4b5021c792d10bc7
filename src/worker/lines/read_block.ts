import type { LineBlock } from "../../codec/line_block.ts";
import { type BlockContent, decodeLines } from "./decode.ts";
import { readRange } from "./read_range.ts";

/** A line that cannot be read. Only the caller knows its number in the file, and words the final error. */
export interface UnreadableLine extends Error {
  offsetInBlock: number;
}

/** The lines of a block. It throws an `UnreadableLine` unless all can be read. */
export function readBlock(block: LineBlock): string[] {
  const { lines, error } = readBlockPartly(block);
  if (error) throw error;
  return lines;
}

/** As `readBlock`, but gives the lines before an unreadable one too, for work that may stop before reaching it. */
export function readBlockPartly(block: LineBlock): { lines: string[]; error?: UnreadableLine } {
  const { lines, problem } = contentOf(block);
  if (problem === undefined) return { lines };
  return { lines, error: Object.assign(new Error(problem), { offsetInBlock: lines.length }) };
}

function contentOf(block: LineBlock): BlockContent {
  if ("path" in block) return readRange(block);
  return "bytes" in block ? decodeLines(block.bytes, block.encoding) : { lines: [], problem: block.problem };
}
