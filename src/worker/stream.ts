/**
 * The worker's side of `stream`. It runs the generator and sends its values in batches. The caller replies to each
 * batch once the consumer has read it, and those replies bound how far ahead the generator runs.
 *
 * A batch's first item is the position of its first value, or `CLOSING`. A reply says whether to go on.
 */

import { clock } from "../base/clock.ts";
import { type CodecContext, plainContext } from "../codec/context.ts";
import type { Packet } from "../codec/packet.ts";
import { unpackOne } from "../codec/reader.ts";
import { Writer } from "../codec/writer.ts";
import { LONGEST_TURN_MS } from "../protocol/limits.ts";
import type { CallerLink } from "./caller_link.ts";
import { Context } from "./context.ts";
import type { WorkerHost } from "./worker_host.ts";

/** Sent in place of a position, to say that the generator has been told to return. */
export const CLOSING = -1;

/** The lead starts small and grows by each value that is read, so little is wasted on a consumer that stops early. */
const FIRST_LEAD = 64;
const MOST_VALUES_AHEAD = 16_384;
const MOST_BYTES_AHEAD = 16 * 2 ** 20;
/** Several batches fit in the lead, so that the generator and the consumer work at the same time. */
const MOST_VALUES_IN_BATCH = MOST_VALUES_AHEAD / 8;
const MOST_BYTES_IN_BATCH = MOST_BYTES_AHEAD / 16;
/**
 * A value that waits for its batch to fill is stuck if the generator then computes for long. So each value is sent at
 * once for as long as an allowance of messages lasts, and only a generator that outruns the allowance gets batches.
 */
const MOST_MESSAGES_SAVED = 256;
const MESSAGES_PER_MS = 1;

type Post = (batch: Packet) => Promise<Packet>;
type Generate = (...args: unknown[]) => unknown;

/** Gives the function that runs one stream. Its item is the caller's call target and the generator's arguments. */
export function streamCall(
  { fn, codec }: { fn: Generate; codec: CodecContext },
  caller: CallerLink,
  host: WorkerHost,
): (this: unknown, item: unknown) => Promise<void> {
  return async function (item) {
    const [target, args] = item as [number, unknown[]];
    const context = this as Context;
    const post: Post = (packet) => caller.call(target, packet, Context.chunkOf(context));
    const sender = new BatchSender(post, codec, host, context);
    try {
      const values = await fn.apply(this, args);
      // Leaving either loop early runs the generator's `finally`.
      if (has(values, Symbol.asyncIterator)) {
        for await (const value of values as AsyncIterable<unknown>) {
          if (!sender.add(value) && !(await sender.pause())) break;
        }
      } else if (has(values, Symbol.iterator)) {
        for (const value of values as Iterable<unknown>) {
          if (!sender.add(has(value, "then") ? await value : value) && !(await sender.pause())) break;
        }
      } else {
        throw new TypeError(
          "Cannot stream as the function gave nothing to iterate. Write it as function* or async function*, or use postpone for one result",
        );
      }
    } finally {
      sender.flush();
    }
  };
}

function has(value: unknown, method: string | symbol): boolean {
  return typeof value === "object" && value !== null && typeof Reflect.get(value, method) === "function";
}

class BatchSender {
  readonly #post: Post;
  readonly #host: WorkerHost;
  readonly #context: Context;
  readonly #writer: Writer;
  /** How many values have been yielded, how many of those sent, and how many of those read. */
  #yielded = 0;
  #sent = 0;
  #read = 0;
  #unreadBytes = 0;
  /** The next message may be sent at this time. */
  #sendAt = clock.now() - MOST_MESSAGES_SAVED / MESSAGES_PER_MS;
  #turnEndsAt = clock.now() + LONGEST_TURN_MS;
  #isFlushDeferred = false;
  #isStopped = false;
  #wake: (() => void) | undefined;

  constructor(post: Post, codec: CodecContext, host: WorkerHost, context: Context) {
    this.#post = post;
    this.#host = host;
    this.#context = context;
    this.#writer = new Writer(codec, (index) => `value ${index} of the stream`);
    context.signal.addEventListener("abort", () => {
      this.#isStopped = true;
      this.#wake?.();
    });
  }

  /** Copies a value, or throws if it cannot be copied. False means that the generator must `pause` first. */
  add(value: unknown): boolean {
    if (this.#isStopped) return false;
    const writer = this.#writer;
    if (writer.count === 0) writer.item(this.#sent, 0);
    if (typeof value === "number") writer.item(value, this.#yielded);
    else writer.strictItem(value, this.#yielded);
    this.#yielded++;

    const now = clock.now();
    if (now >= this.#sendAt) {
      this.#sendAt = Math.max(this.#sendAt, now - MOST_MESSAGES_SAVED / MESSAGES_PER_MS) + 1 / MESSAGES_PER_MS;
      this.flush();
    } else if (writer.count > MOST_VALUES_IN_BATCH || writer.bytes > MOST_BYTES_IN_BATCH) this.flush();
    else if (!this.#isFlushDeferred) this.#flushWhenGeneratorWaits();
    return now < this.#turnEndsAt && !this.#isTooFarAhead;
  }

  /** Lets replies and the worker's other tasks in, and waits for the consumer. False if the consumer has left. */
  async pause(): Promise<boolean> {
    this.flush();
    if (!this.#isTooFarAhead) await new Promise<void>((resolve) => this.#host.defer(resolve));
    while (this.#isTooFarAhead && !this.#isStopped) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    this.#turnEndsAt = clock.now() + LONGEST_TURN_MS;
    if (!this.#isStopped) return true;
    this.#writer.finish();
    this.#writer.item(CLOSING, 0);
    this.#send(0);
    return false;
  }

  flush(): void {
    const count = this.#yielded - this.#sent;
    this.#sent = this.#yielded;
    if (count > 0 && !this.#isStopped) this.#send(count);
  }

  get #isTooFarAhead(): boolean {
    const lead = Math.min(FIRST_LEAD + this.#read, MOST_VALUES_AHEAD);
    return this.#yielded - this.#read >= lead || this.#unreadBytes >= MOST_BYTES_AHEAD;
  }

  #flushWhenGeneratorWaits(): void {
    this.#isFlushDeferred = true;
    this.#host.defer(() => {
      this.#isFlushDeferred = false;
      this.flush();
    });
  }

  #send(count: number): void {
    const { bytes } = this.#writer;
    this.#unreadBytes += bytes;
    void this.#post(this.#writer.finish()).then((reply) => {
      this.#read += count;
      this.#unreadBytes -= bytes;
      if (unpackOne(reply, plainContext(false)) === true) this.#wake?.();
      else Context.abort(this.#context, new DOMException("The stream's consumer has stopped reading", "AbortError"));
    });
  }
}
