import { clock, type StopTimer } from "../../base/clock.ts";
import type { CodecContext } from "../../codec/context.ts";
import type { LineBlock } from "../../codec/line_block.ts";
import type { Packet } from "../../codec/packet.ts";
import { unpack, unpackOne } from "../../codec/reader.ts";
import { packOne, packThrown, Writer } from "../../codec/writer.ts";
import { type Part, type RangePlan, type Spill, startOfBlock } from "../../protocol/pipeline.ts";
import type { CallerLink } from "../caller_link.ts";
import { readBlockPartly } from "../lines/read_block.ts";
import type { FusedLoop, LoopExit } from "./fused_loop.ts";
import type { PipelineProgram } from "./pipeline_program.ts";
import type { Sink } from "./sink.ts";
import { type Outlet, type Pending, Steps } from "./steps.ts";

/** One item's values go to the caller once there are this many, or once they have waited this long. */
const MOST_HELD_VALUES = 4096;
const LONGEST_HOLD_MS = 20;
const NO_LINES: unknown[] = [];

/** The chunk that a fold works for. */
export interface FoldedChunk {
  readonly run: { chunk: number; start: number };
  isStopped(offset: number): boolean;
}

/** What the worker's loop passes to `runInFold` in place of a pipeline's item. */
export interface FoldedItem {
  fold: Fold;
  item: unknown;
  offset: number;
}

export function runInFold(this: unknown, folded: unknown): Pending {
  const { fold, item, offset } = folded as FoldedItem;
  return fold.run(this, item, offset);
}

/** Runs the items of one chunk of a pipeline, one after another, and folds what they give into parts. */
export class Fold implements Outlet {
  /** Whether nothing after the last item matters, as that has failed or has reached the limit. */
  isFinal = false;
  readonly #program: PipelineProgram;
  readonly #chunk: FoldedChunk;
  /** Has the worker report what is finished. */
  readonly #report: () => void;
  #sink: Sink | undefined;
  #part: Part;
  /** The offset of the item that runs now, or will run next. */
  #offset = 0;
  /** The inputs of that item that are done. They join the part when the item ends. */
  #inputs = 0;
  #isRunning = false;
  /** How long the sink's list was when that item began, and how many of its values have been spilled. */
  #listedBefore = 0;
  #spilled = 0;
  #spilling: Promise<void> | undefined;
  #stopSpillTimer: StopTimer | undefined;
  #breaths = 0;

  constructor(program: PipelineProgram, chunk: FoldedChunk, report: () => void) {
    this.#program = program;
    this.#chunk = chunk;
    this.#report = report;
    this.#part = this.#emptyPart();
  }

  get codec(): CodecContext {
    return this.#program.codec;
  }

  get sink(): Sink {
    this.#sink ??= this.#program.newSink();
    return this.#sink;
  }

  /** Whether the part should be reported before another item runs. */
  get isDue(): boolean {
    return this.isFinal || this.#program.plan.retries;
  }

  /** Never throws or rejects, unless the plan has retries. */
  run(self: unknown, item: unknown, offset: number): Pending {
    const { plan, functions } = this.#program;
    const steps = new Steps(plan, functions, self, this);
    if (this.#part.items === 0) this.#part.start = this.#chunk.run.start + offset;
    this.#offset = offset;
    this.#inputs = this.#spilled = 0;
    this.#isRunning = true;
    let pending: Pending;
    try {
      this.#listedBefore = this.sink.list.length;
      pending = this.#begin(steps, self, item);
    } catch (error) {
      return void this.#fail(error, item);
    }
    if (!pending) return void this.#endItem(item);
    return pending.then(
      () => this.#endItem(item),
      (error) => this.#fail(error, item),
    );
  }

  /** What the finished items have given since the last call, if there are any and it can be told apart from the rest. */
  take(): { start: number; items: number; packet: Packet } | undefined {
    const { plan } = this.#program;
    const part = this.#part;
    if (part.items === 0 || (this.#isRunning && plan.sink !== "list")) return undefined;
    const { sink } = this;
    if (this.#isRunning) {
      part.value = sink.list.splice(0, this.#listedBefore);
      part.count = this.#listedBefore;
      this.#listedBefore = 0;
    } else {
      part.value = sink.value;
      part.count = plan.sink === "list" ? sink.list.length : sink.count;
      this.#sink = undefined;
    }
    this.#part = this.#emptyPart();
    return { start: part.start, items: part.items, packet: this.#pack(part) };
  }

  isOver(): boolean {
    return this.isFinal || this.sink.count >= this.#program.plan.limit;
  }

  breathe(mayWait: boolean): Pending {
    if (++this.#breaths % 256 === 0 || mayWait) this.#checkStopped();
    if (this.#program.plan.spillTarget === undefined) return undefined;
    if (this.sink.list.length - this.#listedBefore >= MOST_HELD_VALUES) this.#spill();
    else if (mayWait) this.#stopSpillTimer ??= clock.timer(LONGEST_HOLD_MS, () => this.#spill());
    return this.#spilling;
  }

  /** A part that cannot be copied fails at its first input. */
  #pack(part: Part): Packet {
    const { codec, plan } = this.#program;
    const writer = new Writer(codec, () => "a result of the pipeline");
    try {
      writer.strictItem(part.failure ? { ...part, failure: packedFailure(part.failure, codec) } : part, 0);
    } catch (error) {
      const { start, items } = part;
      const index = plan.input === "items" ? start : undefined;
      writer.strictItem({ ...this.#emptyPart(), start, items, value: [], failure: { error, index } }, 0);
    }
    return writer.finish();
  }

  #emptyPart(): Part {
    const start = this.#chunk.run.start + this.#offset;
    return { start, items: 0, inputs: 0, bytes: 0, count: 0, value: undefined, spilled: 0 };
  }

  #begin(steps: Steps, self: unknown, item: unknown): Pending {
    const { input } = this.#program.plan;
    if (input === "items") return this.#runInputs(steps, self, [item], 0, 1);
    if (input !== "lines") {
      const [from, to] = [startOfBlock(item as number, input), startOfBlock((item as number) + 1, input)];
      return this.#runInputs(steps, self, NO_LINES, from, to);
    }
    const { lines, error } = readBlockPartly(item as LineBlock);
    const pending = this.#runInputs(steps, self, lines, 0, lines.length);
    const throwIfReached = (): undefined => {
      if (error && !this.isOver()) throw error;
    };
    return pending ? pending.then(throwIfReached) : throwIfReached();
  }

  #runInputs(steps: Steps, self: unknown, values: unknown[], from: number, to: number): Pending {
    const goOn = (): Pending => this.#runUntilAwait(steps, self, values, from, to);
    const first = goOn();
    if (!first) return undefined;
    return (async () => {
      for (let pending: Pending = first; pending; pending = goOn()) {
        await pending;
        this.#inputs++;
        this.#checkStopped();
      }
    })();
  }

  /** Runs inputs until all are done, or one has to be awaited. That one is not yet counted. */
  #runUntilAwait(steps: Steps, self: unknown, values: unknown[], from: number, to: number): Pending {
    const program = this.#program;
    while (from + this.#inputs < to && !this.isOver()) {
      const at = from + this.#inputs;
      const end = Math.min(to, at + program.stretch);
      const loop = program.loopFor(to - from);
      const startedAt = to - at > 1 ? clock.now() : 0;
      const pending = loop ? this.#runFused(loop, steps, self, values, at, end) : this.#runEach(steps, values, at, end);
      if (pending) return pending;
      if (startedAt === 0) break;
      program.noteStretch(end - at, clock.now() - startedAt);
      this.#checkStopped();
    }
    return undefined;
  }

  #runFused(loop: FusedLoop, steps: Steps, self: unknown, values: unknown[], from: number, to: number): Pending {
    const exit: LoopExit = { at: from, step: 0, value: undefined, promise: undefined };
    try {
      loop(self, values, from, to, this.sink, exit);
    } finally {
      this.#inputs += exit.at - from;
    }
    return exit.promise && steps.resume(exit.step, exit.value, exit.promise);
  }

  #runEach(steps: Steps, values: unknown[], from: number, to: number): Pending {
    const range = this.#program.plan.input as RangePlan;
    for (let at = from; at < to && !this.isOver(); at++, this.#inputs++) {
      const pending = steps.push(0, values === NO_LINES ? range.start + at * range.step : values[at]);
      if (pending) return pending;
    }
    return undefined;
  }

  /** An item that is cut short must not pass for a finished one. */
  #checkStopped(): void {
    if (this.#chunk.isStopped(this.#offset)) throw new DOMException("The task was stopped", "AbortError");
  }

  #spill(): void {
    const { plan, codec, caller } = this.#program;
    const { chunk, start } = this.#chunk.run;
    this.#cancelSpillTimer();
    // The caller takes spilled values only after those of the items before.
    this.#report();
    const values = this.sink.list.slice(this.#listedBefore);
    const spill: Spill = { item: start + this.#offset, from: this.#spilled, values };
    let reply: ReturnType<CallerLink["call"]>;
    try {
      reply = caller.call(plan.spillTarget as number, packOne(spill, codec, "a result"), chunk);
    } catch (error) {
      this.#spilling = Promise.reject(error);
      this.#spilling.catch(() => {});
      return;
    }
    this.sink.list.splice(this.#listedBefore);
    this.#spilled += values.length;
    const spilling = reply.then((packet) => {
      this.isFinal ||= unpack(packet, codec)[0] !== true;
      if (this.#spilling === spilling) this.#spilling = undefined;
    });
    this.#spilling = spilling;
  }

  #cancelSpillTimer(): void {
    this.#stopSpillTimer?.();
    this.#stopSpillTimer = undefined;
  }

  #endItem(item: unknown): void {
    const part = this.#part;
    this.#cancelSpillTimer();
    this.#isRunning = false;
    this.isFinal = this.isOver();
    this.sink.endItem();
    if (part.items++ === 0) part.spilled = this.#spilled;
    part.inputs += this.#inputs;
    if (this.#program.plan.input !== "lines") return;
    const { file, fileIndex, encoding, skipped, weight } = item as LineBlock;
    const before = part.file?.origin.fileIndex === fileIndex ? part.file.lines : 0;
    part.bytes += weight;
    part.file = { origin: { file, fileIndex, encoding, skipped }, lines: before + this.#inputs };
  }

  #fail(error: unknown, item: unknown): void {
    const { input, retries } = this.#program.plan;
    if (retries) {
      this.#cancelSpillTimer();
      this.#isRunning = false;
      this.#sink = undefined;
      throw error;
    }
    const first =
      typeof input === "object" ? startOfBlock(item as number, input) : this.#chunk.run.start + this.#offset;
    this.#part.failure = { error, index: input === "lines" ? undefined : first + this.#inputs };
    this.isFinal = true;
    this.#endItem(item);
  }
}

/** An error always travels, with a note in place of whatever in it cannot. */
function packedFailure({ error, index }: NonNullable<Part["failure"]>, codec: CodecContext): Part["failure"] {
  return { error: unpackOne(packThrown(error, codec), codec), index };
}
