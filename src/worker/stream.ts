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
import type { CallerLink } from "./caller_link.ts";
import { Context } from "./context.ts";

/** Sent in place of a position, to say that the generator has been told to return. */
export const CLOSING = -1;

/** The lead starts small and grows by each value that is read, so little is wasted on a consumer that stops early. */
const FIRST_LEAD = 64;
const MOST_VALUES_AHEAD = 16_384;
const MOST_BYTES_AHEAD = 16 * 2 ** 20;
/** Several batches fit in the lead, so that the generator and the consumer work at the same time. */
const MOST_VALUES_IN_BATCH = MOST_VALUES_AHEAD / 4;
const MOST_BYTES_IN_BATCH = MOST_BYTES_AHEAD / 16;
/**
 * A value that waits for its batch to fill is stuck if the generator then computes for long. So this many are sent
 * singly before any has to wait, and each slow step earns one more.
 */
const MOST_SENT_SINGLY = 256;
/** How long the generator may run before replies and the worker's other tasks get a turn. */
const TURN_MS = 8;
/** Read for every value. On Deno it costs half of `clock.now()`. Only its changes are used, so it may jump. */
const wholeMs = Date.now;

type Post = (batch: Packet) => Promise<Packet>;
type Generate = (...args: unknown[]) => unknown;

/** Gives the function that runs one stream. Its item is the caller's call target and the generator's arguments. */
export function streamCall(
  { fn, codec }: { fn: Generate; codec: CodecContext },
  caller: CallerLink,
): (this: unknown, item: unknown) => Promise<void> {
  return async function (item) {
    const [target, args] = item as [number, unknown[]];
    const context = this as Context;
    const post: Post = (packet) => caller.call(target, packet, Context.chunkOf(context));
    const sender = new BatchSender(post, codec, context);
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
  readonly #context: Context;
  readonly #writer: Writer;
  /** How many values have been yielded, how many of those sent, and how many of those read. */
  #yielded = 0;
  #sent = 0;
  #read = 0;
  #unreadBytes = 0;
  /** How many more quickly made values may be sent singly. */
  #singles = MOST_SENT_SINGLY;
  #lastValueAt = wholeMs();
  #msLeftInTurn = TURN_MS;
  #isFlushDeferred = false;
  #isStopped = false;
  #wake: (() => void) | undefined;

  constructor(post: Post, codec: CodecContext, context: Context) {
    this.#post = post;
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

    const now = wholeMs();
    if (now === this.#lastValueAt && this.#singles === 0) {
      if (writer.count > MOST_VALUES_IN_BATCH || writer.bytes > MOST_BYTES_IN_BATCH) this.flush();
      else if (!this.#isFlushDeferred) this.#flushWhenGeneratorWaits();
    } else {
      const stepMs = Math.abs(now - this.#lastValueAt);
      this.#singles = stepMs > 1 ? Math.min(this.#singles + 1, MOST_SENT_SINGLY) : Math.max(this.#singles - 1, 0);
      this.#msLeftInTurn -= stepMs;
      this.#lastValueAt = now;
      this.flush();
    }
    return this.#msLeftInTurn > 0 && !this.#isAheadBy(1);
  }

  /** Lets replies and the worker's other tasks in, and waits for the consumer. False if the consumer has left. */
  async pause(): Promise<boolean> {
    this.flush();
    const isFull = this.#isAheadBy(1);
    if (!isFull) await new Promise<void>((resolve) => clock.defer(resolve));
    // Going on as soon as there is any room would keep every later batch as small as that room.
    while (isFull && this.#isAheadBy(0.5) && !this.#isStopped) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    this.#lastValueAt = wholeMs();
    this.#msLeftInTurn = TURN_MS;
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

  /** Whether the unread values take up this share of the lead. */
  #isAheadBy(share: number): boolean {
    const lead = Math.min(FIRST_LEAD + this.#read, MOST_VALUES_AHEAD);
    return this.#yielded - this.#read >= lead * share || this.#unreadBytes >= MOST_BYTES_AHEAD * share;
  }

  #flushWhenGeneratorWaits(): void {
    this.#isFlushDeferred = true;
    clock.defer(() => {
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
