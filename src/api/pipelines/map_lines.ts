import { JobPromise } from "../../base/job.ts";
import { isLines } from "../../engine/input/lines/line_files.ts";
import { MappingPromise } from "../../engine/output/mapping.ts";
import { ValueIterator } from "../../engine/output/value_iterator.ts";
import type { WorkOptions } from "../../engine/work/options.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { type AnyFunction, marks, sourceOf } from "../../functions/marks.ts";
import type { Submitter } from "../submitter.ts";
import { type Ending, needsSingleItems, settleWithAnswer, startPipeline } from "./start.ts";

/** The options of a map that mean the same for blocks of lines as for single ones. */
const FIT_BLOCKS = ["scope", "signal", "priority", "name", "concurrency", "ordered", "progress", "total", "wantsIndex"];
const TO_LIST: Ending = { sink: "list", limit: Number.POSITIVE_INFINITY };

/** `pmap(fn, lines(file))` as a pipeline, whose workers read the file themselves. Undefined if it must be a plain map. */
export function mapLines(
  submitter: Submitter,
  site: CallSite,
  fn: unknown,
  input: unknown,
  options: WorkOptions,
): MappingPromise<unknown> | undefined {
  if (!isLines(input) || typeof fn !== "function" || !isPlainFunction(fn as AnyFunction)) return undefined;
  const isUnfit = ([name, value]: [string, unknown]): boolean => value !== undefined && !FIT_BLOCKS.includes(name);
  if (needsSingleItems(submitter, options) || Object.entries(options).some(isUnfit)) return undefined;

  const steps = [{ kind: "map", fn: fn as AnyFunction } as const];
  const { reader, workload } = startPipeline(submitter, { site, input, options, steps }, TO_LIST);
  let isTaken = false;
  const collect = (): void => {
    if (!isTaken) void settleWithAnswer(mapping, reader, TO_LIST, (values) => values);
    isTaken = true;
  };
  const iterate = (): AsyncIterableIterator<unknown> => {
    JobPromise.markSeen(mapping);
    if (isTaken) return replay(mapping);
    isTaken = true;
    workload.onEnd(() => JobPromise.fulfil(mapping, []));
    return new ValueIterator(reader, TO_LIST.limit, options.signal);
  };
  const cancelled = (_: number, reason: unknown): void => reader.cancel(reason);
  const mapping: MappingPromise<unknown> = new MappingPromise({ collect, iterate, cancelled });
  // A mapping that nobody has touched must still settle, and must not hold up a pool that is closing.
  workload.onEnd(collect);
  workload.onClosing(collect);
  return mapping;
}

/** A pipeline has no `this.index` and constructs no class. What a module's export does cannot be seen from here. */
function isPlainFunction(fn: AnyFunction): boolean {
  const inner = marks.scoped.get(fn)?.fn ?? fn;
  return !marks.modules.has(inner) && !/^class\b|\bthis\b/.test(sourceOf(inner));
}

async function* replay(mapping: Promise<unknown[]>): AsyncGenerator<unknown> {
  yield* await Promise.prototype.then.call(mapping).then((values) => values as unknown[]);
}
