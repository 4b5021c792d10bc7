/** The caller's side of `stream`. `worker/stream.ts` describes the batches and their replies. */
import { clock } from "../../base/clock.ts";
import { WorkerCrashError } from "../../base/errors.ts";
import type { Job } from "../../base/job.ts";
import { plainContext } from "../../codec/context.ts";
import { type Packet, Thrown } from "../../codec/packet.ts";
import { Reader } from "../../codec/reader.ts";
import { packOne } from "../../codec/writer.ts";
import { addCallTarget, removeCallTarget } from "../../engine/output/call_targets.ts";
import type { PreparedFunction } from "../../functions/prepared_function.ts";
import { CLOSING } from "../../worker/stream.ts";
import type { Submitter } from "../submitter.ts";

/** How long `break` waits for a generator that ran ahead to reach its next `yield`, before the job is cancelled. */
const STEP_GRACE_MS = 3000;

type Result = IteratorResult<unknown, undefined>;

interface Batch {
  /** Values are rebuilt one at a time as they are read, which spares the garbage collector. */
  reader: Reader;
  unread: number;
  reply(wantsMore: boolean): void;
}

/** Starts a stream, and gives the iterable through which it can be read once. */
export function startStream(submitter: Submitter, prepared: PreparedFunction, args: unknown[]): AsyncIterable<unknown> {
  let reader: StreamReader | undefined = new StreamReader(submitter, prepared, args);
  return {
    [Symbol.asyncIterator]() {
      if (!reader) throw new TypeError("Cannot iterate a stream twice. Call stream again for another pass");
      const first = reader;
      reader = undefined;
      return first;
    },
  };
}

class StreamReader implements AsyncIterableIterator<unknown, undefined> {
  readonly #job: Job<unknown>;
  readonly #setParked: (isParked: boolean) => void;
  #isParked = false;
  /** The batches that have no reply yet. The consumer is reading the first. */
  readonly #batches: Batch[] = [];
  #received = 0;
  /** The calls of `next` that wait for a value. */
  readonly #waiting: ((result: Result | Promise<Result>) => void)[] = [];
  /** Set when no more batches will come: to the failure that the consumer has yet to be given, or else to true. */
  #end: Thrown | true | undefined;
  /** Set once the consumer has left. It settles when the generator has ended. */
  #leaving: Promise<Result> | undefined;
  #onClosing: (() => void) | undefined;

  constructor(submitter: Submitter, prepared: PreparedFunction, args: unknown[]) {
    const target = addCallTarget((packet) => this.#receive(new Reader(packet, prepared.codec), packet.count - 1));
    const obstacleToRerun = (): string | undefined =>
      this.#received > 0 || this.#leaving ? "its stream has already given values" : undefined;
    const options = { obstacleToRerun };
    this.#job = submitter.post(prepared, [target, args], options);
    this.#setParked = (isParked) => submitter.scheduler.setParked(options, isParked);
    const finish = (end: Thrown | true): void => {
      removeCallTarget(target);
      this.#end ??= end;
      this.#serve();
    };
    this.#job.then(
      () => finish(true),
      (error) => finish(new Thrown(error)),
    );
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Result> {
    const batch = this.#batches[0];
    if (batch !== undefined && batch.unread > 0) return Promise.resolve(this.#take(batch));
    return new Promise((resolve) => {
      this.#waiting.push(resolve);
      this.#serve();
    });
  }

  return(): Promise<Result> {
    this.#leaving ??= this.#leave();
    return this.#leaving;
  }

  #receive(reader: Reader, count: number): Packet | Promise<Packet> {
    const position = reader.item();
    if (position === CLOSING) this.#onClosing?.();
    else if (!this.#end && position !== this.#received) {
      // A cluster may start a lost job again by itself.
      const message = "Cannot go on with the stream as its worker was lost, and starting again would repeat values";
      this.#job.cancel(new WorkerCrashError(message, { exitCode: null, signal: null }));
    } else if (!this.#end) {
      this.#received += count;
      return new Promise((resolve) => {
        this.#batches.push({ reader, unread: count, reply: (wantsMore) => resolve(packReply(wantsMore)) });
        this.#serve();
      });
    }
    return packReply(false);
  }

  /** Answers as many waiting calls as it can. */
  #serve(): void {
    while (this.#waiting.length > 0) {
      const [batch] = this.#batches;
      if (batch && batch.unread === 0) {
        this.#batches.shift();
        batch.reader.close();
        batch.reply(true);
      } else if (batch || this.#end) {
        const answer = this.#waiting.shift() as (result: Result | Promise<Result>) => void;
        answer(batch ? this.#take(batch) : this.#takeEnd());
      } else break;
    }
    // While values wait to be read, it is for the consumer to keep the program alive.
    const isParked = this.#batches.length > 0 && !this.#end;
    if (isParked !== this.#isParked) this.#setParked(isParked);
    this.#isParked = isParked;
  }

  #take(batch: Batch): Result | Promise<Result> {
    batch.unread--;
    const value = batch.reader.item();
    if (!(value instanceof Thrown)) return { done: false, value };
    // It could not be rebuilt on this side, which fails the stream.
    const fail = (): Promise<never> => Promise.reject(value.error);
    return this.return().then(fail, fail);
  }

  #takeEnd(): Result | Promise<Result> {
    const end = this.#end;
    this.#end = true;
    return end instanceof Thrown ? Promise.reject(end.error) : { done: true, value: undefined };
  }

  /** Only what the generator's `finally` throws is passed on. The consumer never asked for the steps run ahead. */
  async #leave(): Promise<Result> {
    this.#end = true;
    for (const batch of this.#batches.splice(0)) batch.reply(false);
    this.#serve();
    let isClosing = false;
    // A stream that has given nothing may still be waiting for a worker.
    const graceMs = this.#received > 0 ? STEP_GRACE_MS : 0;
    const stopTimer = clock.timer(graceMs, () => this.#job.cancel());
    this.#onClosing = () => {
      isClosing = true;
      stopTimer();
    };
    try {
      await this.#job;
    } catch (error) {
      if (isClosing) throw error;
    } finally {
      stopTimer();
    }
    return { done: true, value: undefined };
  }
}

function packReply(wantsMore: boolean): Packet {
  return packOne(wantsMore, plainContext(false), "the reply");
}
