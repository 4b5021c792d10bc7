/** What the two sides of a pipeline agree on. A plan travels as its function's one fixed argument. */
import type { BlockOrigin } from "../codec/line_block.ts";

/** "reject" is the opposite of "filter". "key" computes the key that a sink wants, and passes the item on. */
export type StepKind = "map" | "filter" | "reject" | "flatMap" | "key";
/** "combine" is a reduce with no initial value. It and "reduce" use the function after those of the steps. */
export type SinkKind = "list" | "count" | "sum" | "min" | "max" | "countBy" | "groupBy" | "combine" | "reduce";

/** A range, cut into blocks. */
export interface RangePlan {
  start: number;
  step: number;
  length: number;
  /** The longest blocks hold two to this power of numbers. */
  topLevel: number;
}

export interface Plan {
  /** What one item of a chunk is: an input itself, a `LineBlock`, or the number of a block of a range. */
  input: "items" | "lines" | RangePlan;
  steps: StepKind[];
  sink: SinkKind;
  /** The work may stop once this many values have reached the sink. */
  limit: number;
  initial?: unknown;
  /** Each item is reported alone and a failure is thrown, so that the engine can retry it. */
  retries: boolean;
  /** The call target that takes the values of a `flatMap` while it is still giving more. */
  spillTarget?: number;
}

/** What some consecutive items of a chunk have given. */
export interface Part {
  /** The index of the first item, and how many there are. */
  start: number;
  items: number;
  /** How many inputs went through the steps, and for lines how many bytes they stand for. */
  inputs: number;
  bytes: number;
  /** How many values reached the sink. */
  count: number;
  /** What the sink made of them. */
  value: unknown;
  /** How many values of the first item were spilled, and so are not in `value`. */
  spilled: number;
  /** The file of the last line, and how many of `inputs` are from that file. */
  file?: { origin: BlockOrigin; lines: number };
  /** What the next input threw. `index` is left out for a line, whose number only the caller can tell. */
  failure?: { error: unknown; index?: number };
}

/** Values of one item, the first of which is its value number `from`. The reply is false once they are not wanted. */
export interface Spill {
  item: number;
  from: number;
  values: unknown[];
}

/** Blocks double in length after each this many, so that early results come soon, however slow the steps are. */
const BLOCKS_PER_LEVEL = 64;

/** The index of a block's first number. It depends on the range alone, so a sum always adds in the same order. */
export function startOfBlock(block: number, { length, topLevel }: RangePlan): number {
  const level = Math.min(Math.floor(block / BLOCKS_PER_LEVEL), topLevel);
  return Math.min(length, BLOCKS_PER_LEVEL * (2 ** level - 1) + (block - BLOCKS_PER_LEVEL * level) * 2 ** level);
}

export function countBlocks({ length, topLevel }: RangePlan): number {
  let level = 0;
  while (level < topLevel && BLOCKS_PER_LEVEL * (2 ** (level + 1) - 1) < length) level++;
  return BLOCKS_PER_LEVEL * level + Math.ceil((length - BLOCKS_PER_LEVEL * (2 ** level - 1)) / 2 ** level);
}

/** Whether `key` replaces `best` in a `min` or `max`. The first of equals stays, and NaN wins, as in `Math.min`. */
export function beats(kind: SinkKind, key: unknown, best: unknown): boolean {
  const [a, b] = [key, best] as number[];
  // biome-ignore lint/suspicious/noSelfCompare: false for NaN, and for whatever compares as NaN does
  return b <= b && !(kind === "min" ? a >= b : a <= b);
}
