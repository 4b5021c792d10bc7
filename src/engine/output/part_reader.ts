import { PMapError } from "../../base/errors.ts";
import { JobPromise } from "../../base/job.ts";
import type { LineBlock } from "../../codec/line_block.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { type Part, type Plan, startOfBlock } from "../../protocol/pipeline.ts";
import { locateError, offsetOfError, positionOf } from "../input/lines/positions.ts";
import type { MappingPromise } from "./mapping.ts";
import type { Spills } from "./spills.ts";

/** Some of a pipeline's answer: what its sink made of `count` values. */
export type Share = Pick<Part, "count" | "value">;

export interface ReaderSpec {
  mapping: MappingPromise<unknown>;
  /** Tells the engine's own `PMapError` from one that the input has thrown. */
  hasFailedItem(): boolean;
  plan: Plan;
  spills: Spills | undefined;
  /** Told whether the consumer waits for values, in a pipeline that spills. */
  setWaiting(isWaiting: boolean): void;
  name: string;
  site: CallSite;
}

/** Reads the parts of a running pipeline in order, and words its failure, whose place in the input only it can tell. */
export class PartReader {
  readonly #spec: ReaderSpec;
  #parts: AsyncIterableIterator<unknown> | undefined;
  /** The read that is under way. It outlasts a call of `next` that spilled values have answered. */
  #reading: Promise<IteratorResult<unknown>> | undefined;
  #hasArrived = false;
  #itemsRead = 0;
  #inputsRead = 0;
  #file: Part["file"];
  /** Thrown after the values that came before it. */
  #failure: Part["failure"];

  constructor(spec: ReaderSpec) {
    this.#spec = spec;
  }

  /** Whether it was ended by the user's own cancel, signal or terminate. */
  get wasStoppedOnRequest(): boolean {
    return JobPromise.wasStoppedOnRequest(this.#spec.mapping);
  }

  /** Whether a step has failed, and not the input or the pool. */
  get hasFailedItem(): boolean {
    return this.#failure !== undefined || this.#spec.hasFailedItem();
  }

  /** Undefined at the end. One call must settle before the next is made. */
  async next(): Promise<Share | undefined> {
    const { mapping, spills } = this.#spec;
    if (this.#failure) throw this.#wordFailure(this.#failure);
    this.#parts ??= mapping[Symbol.asyncIterator]();
    this.#reading ??= this.#read(this.#parts);
    const reading = this.#reading;
    while (spills) {
      const early = spills.take(this.#itemsRead);
      if (early.length > 0) return { count: early.length, value: early };
      if (this.#hasArrived) break;
      this.#spec.setWaiting(true);
      await spills.nextArrival();
      this.#spec.setWaiting(false);
    }
    this.#reading = undefined;
    const step = await reading;
    return step.done ? undefined : this.#note(step.value as Part);
  }

  /** Stops the work, and makes `next` throw this reason. */
  cancel(reason?: unknown): void {
    this.#spec.mapping.cancel(reason);
  }

  /** Stops the work, if it has not ended. Resolves when the input is closed. */
  async close(): Promise<void> {
    this.cancel();
    await this.#parts?.return?.();
  }

  #read(parts: AsyncIterator<unknown>): Promise<IteratorResult<unknown>> {
    const reading = parts.next().catch((error) => Promise.reject(this.#reword(error)));
    const arrive = (): void => {
      this.#hasArrived = true;
      this.#spec.spills?.wake();
    };
    this.#hasArrived = false;
    reading.then(arrive, arrive);
    return reading;
  }

  #note(part: Part): Share {
    const { file } = part;
    const before = this.#file?.origin.fileIndex === file?.origin.fileIndex ? (this.#file?.lines ?? 0) : 0;
    this.#file = file && { origin: file.origin, lines: before + file.lines };
    this.#inputsRead += part.inputs;
    this.#itemsRead += part.items;
    this.#failure = part.failure;
    // An item that ran again after a crash may not have spilled as much as the first time.
    const repeated = (this.#spec.spills?.finish(part.start) ?? 0) - part.spilled;
    return repeated > 0 ? { count: part.count - repeated, value: (part.value as unknown[]).slice(repeated) } : part;
  }

  #wordFailure({ error, index = this.#inputsRead }: NonNullable<Part["failure"]>): unknown {
    const { site, name } = this.#spec;
    const file = this.#file;
    const block = file?.origin as LineBlock;
    const offset = offsetOfError(error);
    if (file && offset !== undefined) return site.own(locateError(block, file.lines - offset, error) as Error);
    site.extend(error);
    const failure = new PMapError(index, [error], [error], name);
    if (file) {
      const position = positionOf(block, file.lines, 0);
      failure.message += ` (line ${position.line} of ${JSON.stringify(position.file)})`;
      Object.assign(failure, position);
    }
    return site.own(failure);
  }

  /** The engine counts blocks, and its results are parts. */
  #reword(error: unknown): unknown {
    const { plan, name, site, hasFailedItem } = this.#spec;
    if (!(error instanceof PMapError) || !hasFailedItem()) return error;
    const { input } = plan;
    const index =
      input === "items" ? error.index : input === "lines" ? this.#inputsRead : startOfBlock(error.index, input);
    return site.own(new PMapError(index, error.errors, [error.cause], name));
  }
}
