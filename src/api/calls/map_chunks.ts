import type { JobPromise } from "../../base/job.ts";
import { preview } from "../../base/preview.ts";
import { checkOptions, refuse } from "../../base/rules.ts";
import { bufferClass, isTypedArray, type TypedArray, viewKind } from "../../codec/kinds.ts";
import { markToMove, moves } from "../../codec/moves.ts";
import { SliceSource } from "../../engine/input/slice_source.ts";
import { Collector, type Into } from "../../engine/output/collector.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { CHUNKS_RULES } from "../options/check.ts";
import type { ChunksOptions } from "../options/types.ts";
import type { Submitter } from "../submitter.ts";
import { checkFunctionIsFirst } from "./mistakes.ts";
import { reshape } from "./reshape.ts";

const ACTION = "map slices";
/** Enough that one slow slice does not leave the other workers idle. Quick slices share a message. */
const SLICES_PER_WORKER = 16;
/** Small enough that a slice and its result stay in the processor's cache, and in memory that the allocator reuses. */
const MOST_SLICE_BYTES = 256 * 1024;
const MOST_SLICE_ELEMENTS = 8192;

export function mapChunks(
  submitter: Submitter,
  site: CallSite,
  fn: unknown,
  input: unknown,
  given: unknown = {},
): JobPromise<unknown> {
  checkFunctionIsFirst(fn, [input], "pmapChunks");
  if (!Array.isArray(input) && !isTypedArray(input)) {
    refuse(
      TypeError,
      ACTION,
      "the input",
      "an array or a typed array",
      input,
      "For other inputs use pmap(fn, partition(items, size))",
    );
  }
  const {
    rowLength = 1,
    parts,
    into,
    ...options
  } = checkOptions(ACTION, given as ChunksOptions<unknown[], Into>, CHUNKS_RULES);
  if (input.length % rowLength !== 0)
    refuse(RangeError, ACTION, "rowLength", `a divisor of the input's length, ${input.length}`, rowLength);
  const items = Array.isArray(input) ? input.slice() : input;
  if (moves.marked.delete(input) && Array.isArray(items)) items.forEach(markToMove);
  const rows = items.length / rowLength;
  const bySize = Array.isArray(items) ? items.length / MOST_SLICE_ELEMENTS : items.byteLength / MOST_SLICE_BYTES;
  const slices = Math.min(rows, parts ?? Math.max(Math.ceil(bySize), SLICES_PER_WORKER * submitter.scheduler.width));
  const source = new SliceSource(items, slices, rowLength, !into);
  const mapping = submitter.map(site, fn, "spread", options, () => source, [items]);
  return reshape(mapping, (results) =>
    results.length === 0 && !into ? items.slice(0, 0) : (source.joined ?? join(results, into)),
  );
}

/** If every slice gave the same kind of typed array, the result is of that kind. Otherwise it is an array. */
function join(results: unknown[], into: Into | undefined): unknown {
  let length = 0;
  for (const [index, result] of results.entries()) {
    if (Array.isArray(result) || isTypedArray(result)) length += result.length;
    else
      throw new TypeError(
        `Cannot join the result of slice ${index} as it must be an array or a typed array: current value is ${preview([result])}. Wrap a single value: [sum]`,
      );
  }
  const [first] = results;
  const kind = isTypedArray(first) && viewKind(first);
  if (!into && kind && results.every((result) => isTypedArray(result) && viewKind(result) === kind)) {
    const Kind = (kind === "Buffer" ? Uint8Array : first.constructor) as new (length: number) => TypedArray;
    const joined = join(results, new Kind(length)) as TypedArray;
    return kind === "Buffer" ? bufferClass()?.from(joined.buffer, 0, length) : joined;
  }
  const collector = new Collector(into, length);
  let start = 0;
  for (const result of results as ArrayLike<unknown>[]) {
    collector.append(start, result);
    start += result.length;
  }
  return collector.finish();
}
