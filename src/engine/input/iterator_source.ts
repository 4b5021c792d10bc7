import { clock } from "../../base/clock.ts";
import { BatchWriter } from "../../codec/batch.ts";
import type { CodecContext } from "../../codec/context.ts";
import { Thrown } from "../../codec/packet.ts";
import { GRACE_MS, LONGEST_TURN_MS } from "../../protocol/limits.ts";
import { type Feed, nameItem, type Source } from "./source.ts";

/** An item waits no longer than this for others to share its message. */
const LONGEST_HOLD_MS = 1;
const ITEMS_PER_CLOCK_READ = 64;

/** Items that are read one by one. Each is copied as it is read, since a generator may reuse its buffer. */
abstract class IteratorSource implements Source {
  readonly length = undefined;
  readonly pullsBatches = true;
  protected feed!: Feed;
  protected isOver = false;
  /** When reading began for the batch that is being filled. */
  protected heldSince = 0;
  #writer!: BatchWriter;
  #index = 0;
  #mostBytes = 0;

  abstract pull(isUrgent: boolean): void;
  abstract close(): Promise<void>;

  open(feed: Feed, codec: CodecContext): void {
    this.feed = feed;
    this.#mostBytes = feed.demand.batchBytes();
    this.#writer = new BatchWriter(codec, nameItem);
  }

  /** Adds an item to the batch. True when the batch should go: it is full, or the input is slow. */
  protected hold(item: unknown, most: number): boolean {
    const writer = this.#writer;
    writer.add(item, this.#index++);
    const { count } = writer;
    if (count >= most || writer.bytes >= this.#mostBytes) return true;
    const readsClock = (count & (count - 1)) === 0 || count % ITEMS_PER_CLOCK_READ === 0;
    return readsClock && clock.now() - this.heldSince > LONGEST_HOLD_MS;
  }

  protected flush(): void {
    if (!this.#writer?.count) return;
    const since = this.heldSince;
    this.heldSince = clock.now();
    this.feed.supply(this.#writer.count, this.#writer.seal(), this.heldSince - since);
  }

  protected end(error?: Thrown): void {
    this.isOver = true;
    this.flush();
    this.feed.end(error);
  }
}

/** Reads only when a worker has room and the map has nothing for it. */
export class SyncSource extends IteratorSource {
  readonly #iterator: Iterator<unknown>;
  #isReading = false;

  constructor(iterator: Iterator<unknown>) {
    super();
    this.#iterator = iterator;
  }

  pull(isUrgent: boolean): void {
    const most = isUrgent && !this.isOver ? Math.min(this.feed.demand.wanted(), this.feed.demand.batchSize()) : 0;
    if (most <= 0) return;
    this.heldSince = clock.now();
    this.#isReading = true;
    try {
      while (!this.isOver) {
        const step = this.#iterator.next();
        if (step.done) this.end();
        else if (this.hold(step.value, most)) break;
      }
      this.flush();
    } catch (error) {
      this.end(new Thrown(error));
    } finally {
      this.#isReading = false;
    }
  }

  async close(): Promise<void> {
    if (this.isOver) return;
    this.isOver = true;
    // A generator that cancels its own map cannot be closed until it has yielded.
    if (this.#isReading) await undefined;
    this.#iterator.return?.();
  }
}

/** Reads ahead by a chunk for each worker, so that waiting for the input overlaps with the work. */
export class AsyncSource extends IteratorSource {
  readonly #iterator: AsyncIterator<unknown>;
  #isReading = false;
  #isTurnAwaited = false;
  #turnStartedAt = 0;

  constructor(iterator: AsyncIterator<unknown>) {
    super();
    this.#iterator = iterator;
  }

  pull(): void {
    if (!this.#isReading && !this.isOver && this.feed.demand.wanted() > 0) void this.#read();
  }

  async close(): Promise<void> {
    if (this.isOver) return;
    this.isOver = true;
    this.flush();
    const wasReading = this.#isReading;
    const closed = Promise.resolve(this.#iterator.return?.());
    // A generator closes only after the read that is under way, which may never end.
    await new Promise((resolve, reject) => {
      const stopTimer = wasReading ? clock.timer(GRACE_MS, () => resolve(undefined)) : undefined;
      closed.then(resolve, reject).finally(stopTimer);
    });
  }

  async #read(): Promise<void> {
    this.#isReading = true;
    this.heldSince = clock.now();
    try {
      for (let left = this.feed.demand.wanted(); left > 0 && !this.isOver; left = this.feed.demand.wanted()) {
        const most = this.feed.demand.batchSize();
        while (left-- > 0) {
          this.#watchTurn();
          const step = await this.#iterator.next();
          if (this.isOver) return;
          if (step.done) return this.end();
          if (this.hold(step.value, most)) break;
        }
        this.flush();
        // An input that never truly waits would keep timers, and the workers' answers, from being heard.
        if (this.#isTurnAwaited && this.heldSince - this.#turnStartedAt > LONGEST_TURN_MS)
          await new Promise<void>(clock.defer);
      }
    } catch (error) {
      if (!this.isOver) this.end(new Thrown(error));
    } finally {
      this.#isReading = false;
    }
  }

  /** Once the event loop turns, the input is truly waiting, and what it has given so far goes out. */
  #watchTurn(): void {
    if (this.#isTurnAwaited) return;
    this.#isTurnAwaited = true;
    this.#turnStartedAt = clock.now();
    clock.defer(this.#onTurn);
  }

  readonly #onTurn = (): void => {
    this.#isTurnAwaited = false;
    if (!this.isOver) this.flush();
  };
}
