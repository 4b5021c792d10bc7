import { type JobOwner, JobPromise } from "../../base/job.ts";
import type { Batch } from "../../codec/batch.ts";
import { bytesOf, type Packet, Thrown } from "../../codec/packet.ts";
import { releasePacketWords } from "../../codec/word_pool.ts";
import type { CallSite } from "../../functions/call_site.ts";
import type { PreparedFunction } from "../../functions/prepared_function.ts";
import { type ProgressTracker, trackProgress } from "../../monitor/progress.ts";
import { MOST_CHUNK_ITEMS } from "../../protocol/claims.ts";
import type { Feed, Source } from "../input/source.ts";
import { windowSize } from "../input/window.ts";
import { Collector, type Into } from "../output/collector.ts";
import { MappingPromise } from "../output/mapping.ts";
import { asSettled, Outcomes } from "../output/outcomes.ts";
import { type IteratedMap, ResultIterator } from "../output/result_iterator.ts";
import { type Chunk, freshChunk } from "./chunk.ts";
import { ChunkSizer, chunkBytes, LONE_STRETCH } from "./chunk_sizer.ts";
import { type AnyMapOptions, type TaskHost, type TaskOutcome, Workload } from "./workload.ts";

/** Past this a larger chunk saves nothing, and a stream's window, which holds several, would grow with it. */
const MOST_STREAMED_ITEMS = 4096;
/** These first items of an array run even if one of them fails, so a small map's error does not depend on timing. */
const FEWEST_HANDED_OUT = 4;

const ignore = (): void => {};

/** One map: it takes items from its source as far as its window allows, and gives the results to its consumer. */
export class MapWorkload extends Workload implements Feed, IteratedMap, JobOwner {
  readonly kind = "map";
  readonly mapping: MappingPromise<unknown> = new MappingPromise(this);
  readonly #site: CallSite;
  readonly #source: Source;
  readonly #outcomes: Outcomes;
  #collector: Collector | undefined;
  #iterator: ResultIterator | undefined;
  #progress: ProgressTracker | undefined;
  /** Counts of items: read from the source, given to workers at least once, and yielded. */
  #read = 0;
  #handedOut = 0;
  #yielded = 0;
  #isInputOver = false;
  #inputClosed: Promise<void> | undefined;
  #hasFailedItem = false;
  /** The error of the input, or what stopped the map. */
  #error: Thrown | undefined;
  #isHurried = false;
  /** While the window is full: how many results must have been yielded before it is worth going on. */
  #resumeAt = Number.POSITIVE_INFINITY;

  constructor(host: TaskHost, routine: PreparedFunction, options: AnyMapOptions, source: Source, site: CallSite) {
    super(host, routine, options, new ChunkSizer());
    this.#site = site;
    this.#source = source;
    this.#outcomes = new Outcomes(options.ordered ?? true);
    if (options.progress) this.#progress = trackProgress(this, options.progress);
  }

  get total(): number | undefined {
    return this.#source.length ?? (this.#isInputOver && !this.#hasFailedItem ? this.#read : this.options.total);
  }

  get unsettled(): number {
    return (this.#isInputOver ? this.#read : (this.#source.length ?? this.#read)) - this.done;
  }

  override get isStalled(): boolean {
    return this.#resumeAt !== Number.POSITIVE_INFINITY && this.chunksOut === 0;
  }

  override get stretch(): number {
    const isWholeArray = this.#collector !== undefined && !this.#source.pullsBatches;
    const isAdaptive = this.options.chunkSize === undefined;
    return this.hasPoolToItself && this.host.sharedMemory && isWholeArray && isAdaptive ? LONE_STRETCH : 1;
  }

  siteOf(): CallSite {
    return this.#site;
  }

  override begin(): void {
    super.begin();
    if (!this.isOver) this.#source.open(this, this.routine.codec);
  }

  override hurry(): void {
    this.#isHurried = true;
    this.#resume();
  }

  // The source's side.

  get isStarved(): boolean {
    return this.chunksOut < this.host.width;
  }

  get batchSize(): number {
    return this.chunkSize();
  }

  get batchBytes(): number {
    return this.options.chunkSize === undefined ? chunkBytes(this.host.chunkMs) : Number.POSITIVE_INFINITY;
  }

  demand(): number {
    if (this.#isInputOver) return 0;
    return Math.min(this.#roomAfter(this.#read), this.host.width * this.chunkSize() - this.backlog.items);
  }

  supply(count: number, batch?: Batch): void {
    if (this.#isInputOver) return;
    if (batch) this.pace.bytesIn = batch.bytes / count;
    this.backlog.add(freshChunk(this.#read, count, batch, performance.now()));
    this.#read += count;
    this.host.wake(this);
  }

  endInput(error?: Thrown): void {
    if (this.#isInputOver) return;
    this.#isInputOver = true;
    this.#error = error;
    this.#endIfComplete();
  }

  // The consumer's side.

  collect(): void {
    if (this.isOver) return;
    this.#collector = new Collector(this.options.into as Into | undefined, this.#source.length, this.#source.spare);
    this.#drain();
    this.#resume();
  }

  iterate(): ResultIterator {
    if (this.options.into !== undefined)
      throw new TypeError("Cannot iterate a mapping that has into. Await it, or leave into out");
    JobPromise.markSeen(this.mapping);
    this.#iterator = new ResultIterator(this.#outcomes, this);
    return this.#iterator;
  }

  consumed(): void {
    if (++this.#yielded >= this.#resumeAt) this.#resume();
  }

  checkSignal(): void {
    const { signal } = this.options;
    if (this.isOver && signal?.aborted && !this.#error) this.stop(signal.reason, true);
  }

  conclude(): Thrown | "done" | undefined {
    if (!this.isOver) return undefined;
    const failure = this.#failure([]);
    if (failure) JobPromise.fail(this.mapping, failure.error);
    else JobPromise.fulfil(this.mapping, []);
    return failure ?? "done";
  }

  async leave(): Promise<void> {
    this.mapping.cancel();
    await this.#inputClosed;
  }

  cancelled(_index: number, reason: unknown): void {
    this.stop(reason, true);
  }

  stop(error: unknown, wasAskedFor: boolean): void {
    this.#error = new Thrown(error);
    this.#hasFailedItem = false;
    this.#outcomes.clear();
    JobPromise.fail(this.mapping, error, wasAskedFor);
    this.#finish(wasAskedFor ? "cancelled" : "failed", error);
  }

  // The scheduler's side.

  protected sendable(): number {
    if (!this.#isInputOver) this.#source.pull(this.backlog.items === 0);
    const { first } = this.backlog;
    if (!first || this.isOver) return 0;
    // Items in a batch were read within the window. Those of an array count as read when they are first sent.
    if (first.batch || first.start < this.#handedOut || this.#hasFailedItem) return first.count;
    return Math.min(first.count, this.#roomAfter(first.start));
  }

  protected chunkSize(): number {
    const { chunkSize, maxPending, concurrency } = this.options;
    if (chunkSize !== undefined) return Math.min(chunkSize, MOST_CHUNK_ITEMS);
    const { width, chunkMs } = this.host;
    const takers = concurrency ?? (this.pin >= 0 ? 1 : width);
    let size = this.#steadySize();
    if (maxPending !== undefined) size = Math.min(size, Math.ceil(maxPending / (2 * takers)));
    const left = this.#isInputOver ? this.backlog.items : this.unsettled - this.itemsOut;
    return this.#isInputOver || this.#source.length !== undefined
      ? Math.max(1, Math.min(size, this.pace.tail(left, takers, chunkMs)))
      : size;
  }

  protected override encode(start: number, count: number): Packet {
    const packet = this.#source.encode?.(start, count, this.batchBytes) as Packet;
    this.pace.bytesIn = bytesOf(packet) / packet.count;
    return packet;
  }

  protected override itemAt(index: number): unknown {
    return this.#source.at?.(index);
  }

  protected override handOut(count: number): Chunk {
    const chunk = super.handOut(count);
    this.#handedOut = Math.max(this.#handedOut, chunk.start + count);
    return chunk;
  }

  protected deliver(start: number, values: ArrayLike<unknown>, isFailure: boolean): void {
    this.done += values.length;
    if (!isFailure) this.host.tally.completed += values.length;
    this.#source.absorb?.(start, values);
    if (this.options.settled) this.#outcomes.add(start, asSettled(start, values), false);
    else {
      this.#outcomes.add(start, values, isFailure);
      if (isFailure && !this.#hasFailedItem) this.#takeNoMore();
    }
    if (this.options.ordered !== false) this.#drain();
    if (!this.#waitsForConsumer && this.#resumeAt !== Number.POSITIVE_INFINITY) this.#resume();
    this.#endIfComplete();
    this.#iterator?.notify();
  }

  /** Whether results stay in the window until they are yielded, or leave it as soon as they are done. */
  get #waitsForConsumer(): boolean {
    return this.#iterator !== undefined || !(this.#collector || this.#isHurried || this.#source.length !== undefined);
  }

  #steadySize(): number {
    const size = this.pace.size(this.host.chunkMs, this.stretch);
    return this.#waitsForConsumer || this.#source.length === undefined ? Math.min(size, MOST_STREAMED_ITEMS) : size;
  }

  /** How many more items fit in the window once `count` have entered it. With none, the map waits to be resumed. */
  #roomAfter(count: number): number {
    const { maxPending, concurrency, chunkSize } = this.options;
    const { width, concurrencyPerWorker } = this.host;
    const waits = this.#waitsForConsumer;
    if (!waits && maxPending === undefined && !this.#source.pullsBatches) return Number.POSITIVE_INFINITY;
    const size = chunkSize ?? this.#steadySize();
    const bytesPerItem = chunkSize === undefined ? this.pace.bytesIn + this.pace.bytesOut : 0;
    const atOnce = Math.min(width * concurrencyPerWorker, concurrency ?? Number.POSITIVE_INFINITY);
    const takers = concurrency === undefined ? width : Math.max(width, atOnce);
    const window = maxPending ?? windowSize(takers, size, atOnce, bytesPerItem);
    const room = (waits ? this.#yielded : this.done) + window - count;
    if (room <= 0) this.#resumeAt = this.#yielded - room + Math.max(1, Math.min(size, Math.floor(window / 4)));
    return Math.max(0, room);
  }

  #resume(): void {
    this.#resumeAt = Number.POSITIVE_INFINITY;
    if (!this.isOver) this.host.wake(this);
  }

  #takeNoMore(): void {
    this.#hasFailedItem = true;
    this.#closeInput();
    if (this.#source.pullsBatches) return;
    const fewest = Math.min(
      this.options.concurrency ?? Math.max(FEWEST_HANDED_OUT, 2 * this.host.width),
      this.options.maxPending ?? this.#read,
    );
    this.#read = Math.min(this.#read, Math.max(this.#handedOut, fewest));
    this.backlog.cutAt(this.#read);
    this.#resume();
  }

  #closeInput(): void {
    this.#inputClosed ??= this.#source.close();
    this.#inputClosed.catch(ignore);
    this.#isInputOver = true;
  }

  /** Moves the results that are due to the collector, if the map is awaited. */
  #drain(): void {
    const collector = this.#collector;
    if (
      !collector ||
      (this.options.ordered === false && (this.#hasFailedItem || this.unsettled > 0 || !this.#isInputOver))
    )
      return;
    try {
      for (let segment = this.#outcomes.head; segment && !segment.isFailure; segment = this.#outcomes.head) {
        collector.append(segment.start, segment.values);
        this.#outcomes.dropHead();
        releasePacketWords(segment.values);
      }
    } catch (error) {
      this.stop(this.#site.own(error as Error), false);
    }
  }

  #endIfComplete(): void {
    if (this.isOver || !this.#isInputOver || this.done < this.#read) return;
    if (!this.#iterator) this.#settleMapping();
    this.#finish(this.#hasFailedItem || this.#error ? "failed" : "done");
  }

  /** A mapping that nobody has touched yet may still be iterated, so its outcomes are then read and left in place. */
  #settleMapping(): void {
    try {
      this.#drain();
      const collector = this.#collector ?? new Collector(this.options.into as Into | undefined, this.#read);
      const failure = this.#failure(this.#hasFailedItem && this.#collector ? collector.soFar() : []);
      if (failure) throw failure.error;
      for (let segment = this.#outcomes.head; segment; segment = segment.next)
        collector.append(segment.start, segment.values);
      JobPromise.fulfil(this.mapping, collector.finish() as unknown[]);
    } catch (error) {
      JobPromise.fail(this.mapping, error);
    }
  }

  #failure(resultsBefore: unknown[]): Thrown | undefined {
    return this.#hasFailedItem
      ? new Thrown(this.#site.own(this.#outcomes.toError(resultsBefore, this.name)))
      : this.#error;
  }

  #finish(outcome: TaskOutcome, reason?: unknown): void {
    if (!this.isOver) {
      // The source may hand over what it has read while it closes, and a map that is over takes none of it.
      this.#isInputOver = true;
      this.end(outcome, reason);
      this.#closeInput();
      this.#progress?.end();
    }
    this.#iterator?.notify();
  }
}
