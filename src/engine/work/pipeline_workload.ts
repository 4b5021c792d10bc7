import type { WorkloadOutcome } from "../../base/events.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { RunFlag } from "../../protocol/messages.ts";
import { type Part, type Plan, startOfBlock } from "../../protocol/pipeline.ts";
import type { Source } from "../input/source.ts";
import type { Chunk } from "./chunk.ts";
import { REDUCTION_STRETCH } from "./chunk_sizer.ts";
import { MapWorkload } from "./map_workload.ts";
import type { DispatchPolicy, WorkloadOwner, WorkSpec } from "./workload.ts";

/** A pipeline's input, as the engine sees it. */
export interface PipelineInput {
  source: Source;
  cut: Plan["input"];
  /** For lines: the size of the files, once it is known. */
  totalBytes?(): number | undefined;
}

/** A map whose workers report one `Part` for many items, and whose items may each be a block of many inputs. */
export class PipelineWorkload extends MapWorkload {
  override readonly policy: DispatchPolicy;
  readonly #input: PipelineInput;
  readonly #plan: Plan;
  #inputsDone = 0;
  #bytesDone = 0;
  /** The items from this index on cannot matter, since one before them has failed or has reached the limit. */
  #neededUpTo = Number.POSITIVE_INFINITY;

  constructor(owner: WorkloadOwner, spec: WorkSpec, input: PipelineInput, plan: Plan, site: CallSite) {
    super(owner, spec, input.source, site);
    this.#input = input;
    this.#plan = plan;
    // An item that spills may wait for all before it, so those must not go back to the queue behind it.
    const keeps = plan.spillTarget === undefined ? 0 : RunFlag.keep;
    this.policy = { takesTurns: true, favoursLatency: false, flags: RunFlag.serial | keeps };
  }

  override get done(): number {
    return this.#inputsDone + this.failed;
  }

  override get total(): number | undefined {
    const { cut } = this.#input;
    if (cut === "items") return super.total;
    if (cut !== "lines") return cut.length;
    return this.hasKnownEnd && this.unsettled === 0 && this.failed === 0 ? this.done : this.options.total;
  }

  get bytes(): { done: number; total: number } | undefined {
    const total = this.#input.totalBytes?.();
    return total === undefined ? undefined : { done: this.#bytesDone, total };
  }

  override describe(index: number): string {
    return this.#input.cut === "items" ? super.describe(index) : super.describe(index).replace("item", "block");
  }

  /** A block of a range is shown by its first number. */
  override argumentsOf(chunk: Chunk, index: number): unknown[] {
    const { cut } = this.#input;
    if (cut === "items") return super.argumentsOf(chunk, index);
    return cut === "lines" ? [] : [cut.start + startOfBlock(index, cut) * cut.step];
  }

  override peek(workerId: number): Chunk | undefined {
    const next = super.peek(workerId);
    return next && next.start < this.#neededUpTo ? next : undefined;
  }

  protected override get loneStretch(): number {
    return this.#plan.sink !== "list" && !Number.isFinite(this.#plan.limit) ? REDUCTION_STRETCH : 1;
  }

  /** Its reader cancels it once it has the answer, or the error. */
  protected override end(outcome: WorkloadOutcome, reason?: unknown): void {
    const isDecided = outcome === "done" || (outcome === "cancelled" && Number.isFinite(this.#neededUpTo));
    super.end(isDecided ? (this.failed > 0 ? "failed" : "done") : outcome, reason);
  }

  protected override deliver(start: number, count: number, values: ArrayLike<unknown>, isFailure: boolean): void {
    if (!isFailure) {
      const part = values[0] as Part;
      this.#inputsDone += part.inputs;
      this.#bytesDone += part.bytes;
      this.owner.noteCompleted(part.inputs - count);
      if (part.failure) this.noteFailure(part.failure.index ?? start, part.failure.error);
      if (part.failure || part.count >= this.#plan.limit) this.#neededUpTo = Math.min(this.#neededUpTo, start + count);
    }
    super.deliver(start, count, values, isFailure);
  }
}
