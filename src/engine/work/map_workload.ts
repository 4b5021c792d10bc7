import type { WorkloadOutcome } from "../../base/events.ts";
import { Batch } from "../../codec/batch.ts";
import { bytesOf } from "../../codec/packet.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { MOST_CHUNK_ITEMS } from "../../protocol/claims.ts";
import { MapInput } from "../input/map_input.ts";
import type { Source } from "../input/source.ts";
import { Window, windowSize } from "../input/window.ts";
import type { Into } from "../output/collector.ts";
import { MapResults } from "../output/map_results.ts";
import { type Chunk, freshChunk } from "./chunk.ts";
import { ChunkSizer, chunkBytes, LONE_STRETCH } from "./chunk_sizer.ts";
import { PinnedQueues } from "./pinned_queues.ts";
import { type DispatchPolicy, type Encoded, Workload, type WorkloadOwner, type WorkSpec } from "./workload.ts";

/** Past this a larger chunk saves nothing, and a stream's window, which holds several chunks, would grow with it. */
const MOST_STREAMED_ITEMS = 4096;
/** These first items of an array run even if one of them fails, so a small map's error does not depend on timing. */
const FEWEST_TO_RUN = 4;

const POLICY: DispatchPolicy = { takesTurns: true, favoursLatency: false, flags: 0 };

/** One map. It decides how much to read from its input and to send, and passes the outcomes to its results. */
export class MapWorkload extends Workload {
  readonly kind = "map";
  readonly policy: DispatchPolicy = POLICY;
  readonly results: MapResults;
  inputMs = 0;
  readonly #site: CallSite;
  readonly #input: MapInput;
  readonly #window = new Window();
  readonly #pinned: PinnedQueues | undefined;
  /** The items below this index have been sent at least once. */
  #sentUpTo = 0;
  #settled = 0;
  #hasPoolToItself = false;
  #isPoolClosing = false;
  readonly #onEnd: (() => void)[] = [];
  #onClosing: (() => void) | undefined;

  constructor(owner: WorkloadOwner, spec: WorkSpec, source: Source, site: CallSite) {
    super(owner, spec, new ChunkSizer());
    const { ordered = true, settled = false, into, signal, worker, chunkSize } = spec.options;
    const { length, spare } = source;
    this.#site = site;
    if (typeof worker === "function") this.#pinned = new PinnedQueues(worker, owner.shape.width());
    this.#input = new MapInput(
      source,
      {
        wanted: () => this.#wanted(),
        batchSize: () => this.chunkSize(),
        batchBytes: () => (chunkSize === undefined ? chunkBytes(owner.shape.chunkMs()) : Number.POSITIVE_INFINITY),
      },
      { supplied: (...supply) => this.#onSupplied(...supply), ended: () => this.#endIfComplete() },
    );
    this.results = new MapResults(
      { name: this.name, site, ordered, settled, into: into as Into | undefined, signal, length, spare },
      {
        awaited: () => this.#resume(),
        yielded: (items) => this.#window.isDueToOpen(items) && this.#resume(),
        stop: (error, wasAskedFor) => this.stop(error, wasAskedFor),
        closeInput: () => this.#input.close(),
      },
    );
  }

  get done(): number {
    return this.#settled;
  }

  get total(): number | undefined {
    const { source, isOver, count } = this.#input;
    return source.length ?? (isOver && !this.results.hasFailedItem ? count : this.options.total);
  }

  get unsettled(): number {
    return this.#input.count - this.#settled;
  }

  override get hasKnownEnd(): boolean {
    return this.#input.isOver;
  }

  override get hasPinnedItems(): boolean {
    return this.#pinned !== undefined && this.#pinned.items > 0 && this.maySend;
  }

  override get isStalled(): boolean {
    return this.#window.isShut && this.chunksOut === 0;
  }

  override get stretch(): number {
    const mayStretch = this.#hasPoolToItself && this.owner.shape.sharedMemory && this.options.chunkSize === undefined;
    return mayStretch ? this.loneStretch : 1;
  }

  override get stride(): number {
    return this.sizer.stride(Math.max(this.#input.isOver ? this.#input.count : 0, this.options.total ?? this.#settled));
  }

  siteOf(): CallSite {
    return this.#site;
  }

  describe(index: number): string {
    return `item ${index}${this.name && ` of ${JSON.stringify(this.name)}`}`;
  }

  /** Calls back once, as the map ends or at once if it has. */
  onEnd(callback: () => void): void {
    if (this.isOver) callback();
    else this.#onEnd.push(callback);
  }

  /** Calls back if the pool closes first. */
  onClosing(callback: () => void): void {
    this.#onClosing = callback;
  }

  override begin(isAlone: boolean): void {
    this.#hasPoolToItself = isAlone;
    super.begin(isAlone);
    if (!this.isOver) this.#input.open(this.fn.codec);
  }

  override noteCompany(): void {
    this.#hasPoolToItself = false;
  }

  override noteClosing(): void {
    this.#isPoolClosing = true;
    this.#onClosing?.();
    this.#resume();
  }

  stop(error: unknown, wasAskedFor: boolean): void {
    this.results.fail(error, wasAskedFor);
    this.#finish(wasAskedFor ? "cancelled" : "failed", error);
  }

  override peek(workerId: number): Chunk | undefined {
    const pinned = this.#pinned;
    if (!pinned) return super.peek(workerId);
    while (pinned.lacks(workerId) && super.peek(workerId)) {
      const item = this.backlog.take(1);
      try {
        pinned.add(item);
      } catch (error) {
        this.#sentUpTo = Math.max(this.#sentUpTo, item.start + 1);
        this.failItem(item.start, error);
      }
    }
    return this.maySend ? pinned.firstFor(workerId) : undefined;
  }

  override take(next: Chunk, most: number): Encoded | undefined {
    if (next.batch) return super.take(next, most);
    const encoded = this.#input.encode(next.start, this.countToSend(next, most));
    // Encoding runs the user's getters, which may have stopped the map.
    if (this.isOver) return undefined;
    const chunk = this.remove(next, encoded.count);
    if (encoded instanceof Batch) {
      this.#noteBatch(encoded);
      this.putBack({ ...chunk, batch: encoded, batchStart: chunk.start });
      return undefined;
    }
    this.sizer.noteInput(encoded.count, bytesOf(encoded));
    return { chunk, packet: encoded, isMoved: false };
  }

  /** More than 1 if nobody looks at any result before the last, so that long chunks delay nothing. */
  protected get loneStretch(): number {
    return this.results.isAwaited && !this.#input.source.pullsBatches ? LONE_STRETCH : 1;
  }

  protected sendable(): number {
    this.#input.pull(this.backlog.items === 0);
    const { first } = this.backlog;
    if (!first || this.isOver) return 0;
    // Items in a batch were read within the window. Those of an array enter it when they are first sent.
    if (first.batch || first.start < this.#sentUpTo || this.results.hasFailedItem) return first.count;
    return Math.min(first.count, this.#roomAfter(first.start));
  }

  protected chunkSize(): number {
    const { chunkSize, maxPending, concurrency } = this.options;
    if (chunkSize !== undefined) return Math.min(chunkSize, MOST_CHUNK_ITEMS);
    const { shape } = this.owner;
    const takers = concurrency ?? (this.pin >= 0 ? 1 : shape.width());
    let size = this.#steadySize();
    if (maxPending !== undefined) size = Math.min(size, Math.ceil(maxPending / (2 * takers)));
    if (!this.#input.isOver) return size;
    return Math.max(1, Math.min(size, this.sizer.tail(this.backlog.items, takers, shape.chunkMs())));
  }

  protected override itemAt(index: number): unknown {
    return this.#input.source.at?.(index);
  }

  protected override remove(next: Chunk, count: number): Chunk {
    const chunk = this.#pinned ? this.#pinned.take(next.pin) : this.backlog.take(count);
    this.#sentUpTo = Math.max(this.#sentUpTo, chunk.start + count);
    return chunk;
  }

  protected override putBack(chunk: Chunk): void {
    (this.#pinned ?? this.backlog).add(chunk);
  }

  protected deliver(start: number, count: number, values: ArrayLike<unknown>, isFailure: boolean): void {
    const { results } = this;
    this.#settled += count;
    if (!isFailure) this.owner.noteCompleted(count);
    this.#input.source.absorb?.(start, values);
    const hadFailed = results.hasFailedItem;
    results.add(start, count, values, isFailure);
    if (results.hasFailedItem && !hadFailed) this.#takeNoMore();
    if (this.#window.isShut && !this.#waitsForConsumer) this.#resume();
    this.#endIfComplete();
    results.notify();
  }

  /** Whether results stay in the window until they are yielded. Otherwise they leave it as soon as they are done. */
  get #waitsForConsumer(): boolean {
    const { isIterated, isAwaited } = this.results;
    return isIterated || !(isAwaited || this.#isPoolClosing || this.#input.source.length !== undefined);
  }

  #wanted(): number {
    const { isOver, count } = this.#input;
    const toFillWorkers = this.owner.shape.width() * this.chunkSize() - this.backlog.items;
    return isOver ? 0 : Math.min(this.#roomAfter(count), toFillWorkers);
  }

  #onSupplied(start: number, count: number, batch: Batch | undefined, readMs: number): void {
    if (this.isOver) return;
    if (this.chunksOut < this.owner.shape.width()) this.inputMs += readMs;
    if (batch) this.#noteBatch(batch);
    this.backlog.add(freshChunk(start, count, batch, this.owner.clock.now()));
    this.owner.wake(this);
  }

  #noteBatch({ count, bytes }: Batch): void {
    this.sizer.noteInput(count, bytes);
  }

  #steadySize(): number {
    const size = this.sizer.size(this.owner.shape.chunkMs(), this.stretch);
    return this.#waitsForConsumer || this.#input.source.pullsBatches ? Math.min(size, MOST_STREAMED_ITEMS) : size;
  }

  /** How many more items fit in the window once `entered` have gone in. */
  #roomAfter(entered: number): number {
    const { maxPending, concurrency, chunkSize } = this.options;
    const waits = this.#waitsForConsumer;
    if (!waits && maxPending === undefined && !this.#input.source.pullsBatches) return Number.POSITIVE_INFINITY;
    const { shape } = this.owner;
    const width = shape.width();
    const size = chunkSize ?? this.#steadySize();
    const bytesPerItem = chunkSize === undefined ? this.sizer.bytesIn + this.sizer.bytesOut : 0;
    const atOnce = Math.min(width * shape.concurrencyPerWorker, concurrency ?? Number.POSITIVE_INFINITY);
    const takers = concurrency === undefined ? width : Math.max(width, atOnce);
    const window = maxPending ?? windowSize(takers, size, atOnce, bytesPerItem);
    return this.#window.room(window, entered, waits ? this.results.yielded : this.#settled, size);
  }

  #resume(): void {
    this.#window.open();
    this.owner.wake(this);
  }

  /** After a failure, only the items that were sent or read from an iterator still run, so the results have no gaps. */
  #takeNoMore(): void {
    void this.#input.close();
    // A `worker` function makes the map read far ahead, and those items must not all run.
    if (this.#input.source.pullsBatches && !this.#pinned) return;
    const { concurrency, maxPending = Number.POSITIVE_INFINITY } = this.options;
    const fewest = Math.min(concurrency ?? Math.max(FEWEST_TO_RUN, 2 * this.owner.shape.width()), maxPending);
    const end = Math.max(this.#sentUpTo, fewest);
    for (const holder of [this.#input, this.backlog, this.#pinned]) holder?.cutAt(end);
    this.#resume();
  }

  #endIfComplete(): void {
    const { isOver, count, error } = this.#input;
    if (this.isOver || !isOver || this.#settled < count) return;
    this.results.complete(count, error);
    this.#finish(this.results.hasFailedItem || error ? "failed" : "done");
  }

  #finish(outcome: WorkloadOutcome, reason?: unknown): void {
    if (!this.isOver) {
      this.end(outcome, reason);
      void this.#input.close();
      for (const callback of this.#onEnd) callback();
    }
    this.results.notify();
  }
}
