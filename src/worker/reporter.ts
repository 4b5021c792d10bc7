import { clock } from "../base/clock.ts";
import { type CodecContext, plainContext } from "../codec/context.ts";
import type { Packet } from "../codec/packet.ts";
import { Writer } from "../codec/writer.ts";
import type { Channel } from "../protocol/channel.ts";
import { type Done, type FromWorker, RunFlag, type ToWorker } from "../protocol/messages.ts";
import type { Assignment } from "./assignment.ts";
import { Stopwatch } from "./stopwatch.ts";

const ofItem = (index: number): string => `the result of item ${index}`;
const ofJob = (): string => "the result";

/** Gathers the outcomes of consecutive items into one `done` message. */
export class Reporter {
  readonly writer: Writer = new Writer(plainContext(false), ofItem);
  stopwatch: Stopwatch | undefined;
  /** Since when the worker has held an item without reporting that time. */
  #busySince = 0;
  readonly #channel: Channel<FromWorker, ToWorker>;
  #chunk: Assignment | undefined;
  #offset = 0;

  constructor(channel: Channel<FromWorker, ToWorker>) {
    this.#channel = channel;
  }

  /** The worker was idle until now. */
  noteBusy(): void {
    this.#busySince = clock.now();
  }

  /** Readies the writer for the outcome of this item. */
  moveTo(chunk: Assignment, offset: number, codec: CodecContext): void {
    // A pipeline's items leave nothing in the writer unless they fail.
    if (this.#chunk === chunk && this.writer.count === 0) this.#offset = offset;
    if (this.#chunk === chunk && this.#offset + this.writer.count === offset) return;
    this.seal();
    this.#chunk = chunk;
    this.#offset = offset;
    this.writer.codec = codec;
    this.writer.subject = chunk.run.flags & RunFlag.jobs ? ofJob : ofItem;
    this.stopwatch = stopwatchFor(chunk);
  }

  addFailure(chunk: Assignment, offset: number, error: unknown): void {
    if (chunk.fold) {
      this.sealPart(chunk);
      this.moveTo(chunk, offset, chunk.fold.codec);
    }
    this.writer.thrown(error);
  }

  /** Puts what has been gathered in the outbox. */
  seal(now?: number): void {
    const chunk = this.#chunk;
    this.#chunk = undefined;
    if (chunk === undefined || this.writer.count === 0) return;
    this.#add(chunk, this.#offset, this.writer.finish(), undefined, this.stopwatch, now ?? clock.now());
  }

  /** Puts what a pipeline's chunk has given so far in the outbox, as one value. */
  sealPart(chunk: Assignment): void {
    const taken = chunk.fold?.take();
    if (!taken) return;
    const isCurrent = this.#chunk === chunk;
    const stopwatch = isCurrent ? this.stopwatch : stopwatchFor(chunk);
    if (isCurrent) this.stopwatch = stopwatchFor(chunk);
    this.#add(chunk, taken.start - chunk.run.start, taken.packet, taken.items, stopwatch, clock.now());
  }

  #add(
    chunk: Assignment,
    offset: number,
    packet: Packet,
    items: number | undefined,
    stopwatch: Stopwatch | undefined,
    now: number,
  ): void {
    const done: Done = { kind: "done", chunk: chunk.run.chunk, offset, ms: now - chunk.since, packet };
    if (items !== undefined) done.items = items;
    if (stopwatch) done.timings = stopwatch.read(items ?? packet.count, now - this.#busySince);
    this.#busySince = now;
    if (chunk.run.timeout === 0) chunk.restartClock(now);
    this.#channel.add(done);
  }
}

function stopwatchFor({ run }: Assignment): Stopwatch | undefined {
  return run.flags & RunFlag.measure ? new Stopwatch() : undefined;
}
