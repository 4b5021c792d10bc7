import { PMapError } from "../../base/errors.ts";
import { JobPromise } from "../../base/job.ts";
import { ArraySource } from "../../engine/input/array_source.ts";
import { chooseSource } from "../../engine/input/choose_source.ts";
import { AsyncSource } from "../../engine/input/iterator_source.ts";
import { blocksOf } from "../../engine/input/lines/blocks.ts";
import { isLines } from "../../engine/input/lines/line_files.ts";
import { isRange } from "../../engine/input/range.ts";
import { answerOf, type Combine, mergeValues } from "../../engine/output/merge.ts";
import { PartReader, type Share } from "../../engine/output/part_reader.ts";
import { Spills } from "../../engine/output/spills.ts";
import type { WorkOptions } from "../../engine/work/options.ts";
import { type PipelineInput, PipelineWorkload } from "../../engine/work/pipeline_workload.ts";
import type { CallSite } from "../../functions/call_site.ts";
import type { AnyFunction } from "../../functions/marks.ts";
import { countBlocks, type Plan, type SinkKind, type StepKind } from "../../protocol/pipeline.ts";
import type { Submitter } from "../submitter.ts";

/** A range is cut into at least this many blocks, so that heavy work spreads evenly over the workers. */
const FEWEST_BLOCKS = 1024;
/** Powers of two: the most numbers in a block whose values all come back, and in any other. */
const TOP_LEVEL_FOR_LISTS = 12;
const TOP_LEVEL = 20;

/** A pipeline up to its last step. */
export interface Chain {
  site: CallSite;
  input: unknown;
  options: WorkOptions;
  steps: { kind: StepKind; fn: AnyFunction }[];
}

/** How a pipeline ends. */
export interface Ending {
  sink: SinkKind;
  limit: number;
  /** For a reduce: the function for the workers, and the one for the caller. */
  add?: AnyFunction;
  merge?: Combine;
  initial?: unknown;
  isIterated?: boolean;
  /** For `find`, which gives the first match even with `ordered: false`. */
  isFirstWanted?: boolean;
}

export interface Started {
  reader: PartReader;
  workload: PipelineWorkload;
}

export function startPipeline(submitter: Submitter, { site, input, options, steps }: Chain, ending: Ending): Started {
  const { sink, limit, add, initial, isIterated } = ending;
  const kinds = steps.map(({ kind }) => kind);
  const others = [...steps.map(({ fn }) => fn), ...(add ? [add] : [])];
  const cut = cutOf(submitter, input, options, sink);
  const spills = isIterated && kinds.includes("flatMap") ? new Spills(() => workload.fn.codec) : undefined;
  const retries = options.retry !== undefined;
  const plan: Plan = { input: cut, steps: kinds, sink, limit, initial, retries, spillTarget: spills?.target };
  // Every other answer depends on the order, and so do line numbers and spilled values.
  const mayReorder = sink === "list" && cut !== "lines" && !spills && !ending.isFirstWanted;
  const ordered = options.ordered !== false || !mayReorder;
  const name = options.name ?? others.find((fn) => typeof fn.name === "string" && fn.name)?.name ?? "pipeline";
  let workload: PipelineWorkload;
  try {
    // A prepared function needs a root. With no step of the user's, any function will do, since it is never called.
    const root = others[0] ?? Boolean;
    const extras = { others, args: [plan], inputs: [input, [initial]] };
    const spec = submitter.specOfMap(site, root, "pipeline", { ...options, ordered, name }, extras);
    workload = new PipelineWorkload(submitter.scheduler.owner, spec, open(submitter, input, cut), plan, site);
  } catch (error) {
    spills?.close();
    throw error;
  }
  // An item that spills waits at its worker for the consumer, which may have gone without a word.
  const setWaiting = (isWaiting: boolean): void =>
    submitter.scheduler.setParked(workload.options, !isWaiting && !workload.isOver);
  if (spills) {
    workload.onEnd(() => {
      spills.close();
      setWaiting(true);
    });
  }
  const mapping = submitter.start(workload);
  const hasFailedItem = (): boolean => workload.results.hasFailedItem;
  return { workload, reader: new PartReader({ mapping, hasFailedItem, plan, spills, setWaiting, name, site }) };
}

/** Merges a pipeline's shares as they come, and settles `job` with `shape` of the answer. */
export async function settleWithAnswer<T>(
  job: JobPromise<T>,
  reader: PartReader,
  { sink, limit, merge, initial }: Ending,
  shape: (answer: never) => T,
): Promise<void> {
  const all: Share = { count: 0, value: undefined };
  try {
    while (all.count < limit) {
      const share = await reader.next();
      if (!share) break;
      if (share.count === 0) continue;
      const merged = all.count === 0 ? share.value : mergeValues(sink, all.value, share.value, merge);
      all.value = merge ? await merged : merged;
      all.count += share.count;
    }
    await reader.close();
    JobPromise.fulfil(job, shape(answerOf(sink, all, initial) as never));
  } catch (error) {
    const { wasStoppedOnRequest } = reader;
    if (sink === "list" && all.count > 0 && reader.hasFailedItem && error instanceof PMapError)
      Object.defineProperty(error, "results", { value: (all.value as unknown[]).concat(error.results) });
    await reader.close().catch(() => {});
    JobPromise.fail(job, error, wasStoppedOnRequest);
  }
}

/** Whether the pool must see each input by itself, to time it, retry it or count it. */
export function needsSingleItems({ scheduler: { settings } }: Submitter, { timeout, retry }: WorkOptions): boolean {
  return (timeout ?? retry ?? settings.rateLimit) !== undefined || Number.isFinite(settings.recycleAfter);
}

function cutOf(submitter: Submitter, input: unknown, options: WorkOptions, sink: SinkKind): Plan["input"] {
  if (needsSingleItems(submitter, options)) return "items";
  if (isLines(input)) return "lines";
  if (!isRange(input)) return "items";
  const { start, step, length } = input;
  const byLength = Math.floor(Math.log2(Math.max(1, length / FEWEST_BLOCKS)));
  const isListed = sink === "list" || sink === "groupBy";
  return { start, step, length, topLevel: Math.min(byLength, isListed ? TOP_LEVEL_FOR_LISTS : TOP_LEVEL) };
}

function open(submitter: Submitter, input: unknown, cut: Plan["input"]): PipelineInput {
  if (typeof cut === "object") return { cut, source: new ArraySource(countBlocks(cut), (block) => block) };
  if (cut === "items" || !isLines(input)) return { cut, source: chooseSource([input]) };
  const { isolated, inherits = false } = submitter.scheduler.settings.backend.capabilities;
  const blocks = blocksOf(input, { workersCanRead: inherits || !isolated });
  return { cut, source: new AsyncSource(blocks), totalBytes: () => blocks.totalBytes };
}
