import { clock } from "../base/clock.ts";
import { type CodecContext, plainContext } from "../codec/context.ts";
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
    if (this.#chunk === chunk && this.#offset + this.writer.count === offset) return;
    this.seal();
    this.#chunk = chunk;
    this.#offset = offset;
    this.writer.codec = codec;
    this.writer.subject = chunk.run.flags & RunFlag.jobs ? ofJob : ofItem;
    this.stopwatch = chunk.run.flags & RunFlag.measure ? new Stopwatch() : undefined;
  }

  /** Puts what has been gathered in the outbox. */
  seal(now?: number): void {
    const chunk = this.#chunk;
    this.#chunk = undefined;
    if (chunk === undefined || this.writer.count === 0) return;
    const end = now ?? clock.now();
    const packet = this.writer.finish();
    const done: Done = { kind: "done", chunk: chunk.run.chunk, offset: this.#offset, ms: end - chunk.since, packet };
    if (this.stopwatch) done.timings = this.stopwatch.read(packet.count, end - this.#busySince);
    this.#busySince = end;
    if (chunk.run.timeout === 0) chunk.restartClock(end);
    this.#channel.add(done);
  }
}
