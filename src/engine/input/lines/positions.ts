/** A worker cannot know how many lines come before its block, so the caller works out line numbers. */
import type { LineBlock } from "../../../codec/line_block.ts";
import type { UnreadableLine } from "../../../worker/lines/read_block.ts";

export interface LinePosition {
  file: string;
  /** Counted from 1, as editors do, with skipped lines included. */
  line: number;
}

/** `linesBefore` counts the lines of the earlier blocks with the same `fileIndex`. `offset` counts from 0. */
export function positionOf(block: LineBlock, linesBefore: number, offset: number): LinePosition {
  return { file: block.file, line: block.skipped + linesBefore + offset + 1 };
}

/** Which line of its block could not be read, if this error came from `readBlock`. */
export function offsetOfError(error: unknown): number | undefined {
  return error instanceof Error ? (error as Partial<UnreadableLine>).offsetInBlock : undefined;
}

/** Turns an error from `readBlock` into one that names the file and the line. Any other is given back as it is. */
export function locateError(block: LineBlock, linesBefore: number, error: unknown): unknown {
  const offset = offsetOfError(error);
  if (offset === undefined) return error;
  const position = positionOf(block, linesBefore, offset);
  const message = `Cannot read line ${position.line} of ${JSON.stringify(block.file)} as ${(error as Error).message}`;
  return Object.assign(new Error(message), position);
}
