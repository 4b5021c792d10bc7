import { Batch } from "../../codec/batch.ts";
import type { CodecContext } from "../../codec/context.ts";
import { unpack } from "../../codec/reader.ts";
import { packOne } from "../../codec/writer.ts";
import type { Plan } from "../../protocol/pipeline.ts";
import type { CallerLink } from "../caller_link.ts";
import type { Instance } from "../compiled_program.ts";
import { SLOWEST_TO_INLINE_MS } from "../number_loop.ts";
import { compileFusedLoop, type FusedLoop } from "./fused_loop.ts";
import { Sink } from "./sink.ts";
import type { StepFunction } from "./steps.ts";

/** Compiling a loop pays from about this many inputs. */
const FEWEST_TO_FUSE = 64;
/** A block is run in stretches of about this long, and between them the worker looks whether it is still wanted. */
const STRETCH_MS = 1;

/** A pipeline's plan and functions, as one worker holds them. */
export class PipelineProgram {
  readonly plan: Plan;
  readonly functions: StepFunction[];
  readonly codec: CodecContext;
  readonly caller: Pick<CallerLink, "call">;
  readonly #usesThis: boolean;
  readonly #initial: Batch | undefined;
  #loop: FusedLoop | undefined;
  /** How many inputs lately took `STRETCH_MS`. */
  stretch = 1;

  constructor({ others = [], codec, data }: Instance, usesThis: boolean, caller: CallerLink) {
    const plan = data?.args?.[0] as Plan;
    this.plan = plan;
    this.functions = others;
    this.codec = codec;
    this.caller = caller;
    this.#usesThis = usesThis;
    if (plan.sink === "reduce") this.#initial = Batch.ofOne(packOne(plan.initial, codec, "initial"));
  }

  newSink(): Sink {
    const packet = this.#initial?.slice(0, 1);
    // A reader takes over a packet's buffers, and each part must have its own.
    if (packet) packet.extras = packet.extras.map((extra) => (extra instanceof ArrayBuffer ? extra.slice(0) : extra));
    return new Sink(this.plan.sink, packet && unpack(packet, this.codec)[0]);
  }

  /** Undefined where the steps must be taken one value at a time. */
  loopFor(inputs: number): FusedLoop | undefined {
    const isQuick = this.stretch * SLOWEST_TO_INLINE_MS > STRETCH_MS;
    if (inputs < FEWEST_TO_FUSE || !isQuick || this.plan.steps.includes("flatMap")) return undefined;
    this.#loop ??= compileFusedLoop(this.plan, this.functions, this.#usesThis);
    return this.#loop;
  }

  noteStretch(inputs: number, ms: number): void {
    // It grows by steps, since a few quick inputs say little about the next million.
    const fitting = Math.ceil((inputs * STRETCH_MS) / ms);
    this.stretch = Math.min(fitting, inputs >= this.stretch ? this.stretch * 4 : this.stretch);
  }
}
