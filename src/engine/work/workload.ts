import type { MapOptions } from "../../api/options/types.ts";
import { onAbort } from "../../base/abort_listeners.ts";
import { clock, type StopTimer } from "../../base/clock.ts";
import type { SchedulerEvent, WorkloadView } from "../../base/events.ts";
import { uniqueId } from "../../base/unique_id.ts";
import type { Batch } from "../../codec/batch.ts";
import { isCloneError } from "../../codec/clone_error.ts";
import { type Packet, Thrown } from "../../codec/packet.ts";
import { unpackOne } from "../../codec/reader.ts";
import type { CallSite } from "../../functions/call_site.ts";
import type { PreparedFunction } from "../../functions/prepared_function.ts";
import { backoffMs, type RetryPolicy, retryPolicy } from "./backoff.ts";
import { Backlog, type Chunk, partOf } from "./chunk.ts";
import type { ChunkSizer } from "./chunk_sizer.ts";
import { PinnedQueues } from "./pinned_queues.ts";
import type { QueuePlace } from "./work_queue.ts";

/** What a task needs of its scheduler. */
export interface TaskHost {
  /** How many workers there may be: at least 1. */
  readonly width: number;
  readonly chunkMs: number;
  readonly concurrencyPerWorker: number;
  /** Every chunk must hold one item. */
  readonly sendsSingly: boolean;
  readonly sharedMemory: boolean;
  readonly tally: { completed: number; failed: number };
  readonly isWatched: boolean;
  emit(event: SchedulerEvent): void;
  /** The task may have items to give again. */
  wake(task: Workload): void;
  /** Nobody wants this item any more. */
  abandon(task: Workload, index: number, reason: unknown): void;
  /** The task is over. Whatever of it still runs is stopped, with this reason. */
  release(task: Workload, outcome: TaskOutcome, reason: unknown): void;
}

export type TaskOutcome = "done" | "failed" | "cancelled";
export type AnyMapOptions = MapOptions<unknown[], object, boolean, unknown>;

/** Items that one function is to run: what a map and a run of background jobs have in common. */
export abstract class Workload implements WorkloadView {
  readonly id: number = uniqueId();
  readonly startedAt: number = performance.now();
  readonly routine: PreparedFunction;
  readonly options: AnyMapOptions;
  readonly priority: number;
  /** The one worker that may run it, or -1. */
  readonly pin: number;
  readonly pace: ChunkSizer;
  done = 0;
  failed = 0;
  inputMs = 0;
  isOver = false;
  /** Its chunks that are at workers, and their unreported items. */
  chunksOut = 0;
  itemsOut = 0;
  place: QueuePlace | undefined;
  /** No other task has been in the pool since this one came. */
  hasPoolToItself = false;

  protected readonly host: TaskHost;
  protected readonly backlog: Backlog = new Backlog();
  readonly #retry: RetryPolicy | undefined;
  readonly #dealer: PinnedQueues | undefined;
  #backoffs: Set<StopTimer> | undefined;
  #stopListening: (() => void) | undefined;

  abstract readonly kind: "map" | "jobs";
  abstract readonly total: number | undefined;
  /** Items that are known and have not settled. */
  abstract readonly unsettled: number;
  abstract siteOf(index: number): CallSite;
  /** How many items of the backlog's first chunk may be sent now, after topping the backlog up if need be. */
  protected abstract sendable(): number;
  protected abstract chunkSize(): number;
  /** The final outcomes of consecutive items. A failure comes by itself, as one `Thrown`. */
  protected abstract deliver(start: number, values: ArrayLike<unknown>, isFailure: boolean): void;
  /** Ends the task at once with this error. */
  abstract stop(error: unknown, wasAskedFor: boolean): void;

  constructor(host: TaskHost, routine: PreparedFunction, options: AnyMapOptions, pace: ChunkSizer) {
    const { worker, retry, priority = 0 } = options;
    this.host = host;
    this.routine = routine;
    this.options = options;
    this.priority = priority;
    this.pace = pace;
    this.pin = typeof worker === "number" ? worker : -1;
    if (typeof worker === "function") this.#dealer = new PinnedQueues(worker, host.width);
    if (retry !== undefined) this.#retry = retryPolicy(retry);
  }

  get name(): string {
    return this.options.name ?? this.routine.name;
  }

  site(): string | undefined {
    return this.siteOf(0).place();
  }

  /** Whether it holds items that only certain workers may run. */
  get hasDealtItems(): boolean {
    return this.#dealer !== undefined && this.#dealer.items > 0 && !this.#isAtLimit;
  }

  /** Whether it can do nothing until its consumer takes results. */
  get isStalled(): boolean {
    return false;
  }

  /** How many times the usual length its chunks may have. */
  get stretch(): number {
    return 1;
  }

  get #isAtLimit(): boolean {
    return this.chunksOut >= (this.options.concurrency ?? Number.POSITIVE_INFINITY);
  }

  /** Called once the scheduler holds the task. */
  begin(): void {
    const { signal } = this.options;
    if (!signal) return;
    if (signal.aborted) this.stop(signal.reason, true);
    else this.#stopListening = onAbort(signal, () => this.stop(signal.reason, true));
  }

  /** The pool is closing, and waits for this task. */
  hurry(): void {}

  /** The chunk from which this worker would get its next items. */
  peek(workerId: number): Chunk | undefined {
    if (this.isOver || this.routine.pending || this.#isAtLimit) return undefined;
    const dealer = this.#dealer;
    if (!dealer) return this.sendable() > 0 ? this.backlog.first : undefined;
    while (dealer.lacks(workerId) && !this.isOver && this.sendable() > 0) {
      const item = this.handOut(1);
      try {
        dealer.deal(item);
      } catch (error) {
        this.#settle(item.start, [new Thrown(error)], true);
      }
    }
    return this.isOver ? undefined : dealer.handOf(workerId).first;
  }

  /** Encodes and removes at most `most` items of the chunk that `peek` has just given. */
  take(next: Chunk, most: number): [Chunk, Packet] {
    const isSingle = next.isAlone || next.pin >= 0 || this.host.sendsSingly || this.options.timeout !== undefined;
    let count = isSingle ? 1 : Math.min(most, this.chunkSize(), this.sendable());
    const { batch } = next;
    const from = next.start - next.batchStart;
    if (batch?.hasMoves) count = countBeforeMove(batch, from, count);
    const packet = batch ? batch.slice(from, count, this.movesItem(next)) : this.encode(next.start, count);
    if (!this.#dealer) return [this.handOut(packet.count), packet];
    this.#dealer.items--;
    return [this.#dealer.handOf(next.pin).take(1), packet];
  }

  /** Whether sending the chunk's first item gives away its buffers, so that it cannot be sent again. */
  movesItem({ batch, start, batchStart }: Chunk): boolean {
    return batch?.holdsMove(start - batchStart) === true && this.host.sharedMemory && !this.#retry;
  }

  /** Takes back items that have yet to run. */
  requeue(chunk: Chunk): void {
    if (this.isOver) return;
    if (chunk.pin >= 0) this.#dealer?.deal(chunk);
    else this.backlog.add(chunk);
    this.host.wake(this);
  }

  /** What a worker gave for the items of `chunk` from `offset` on. */
  accept(chunk: Chunk, offset: number, values: ArrayLike<unknown>, mayHaveFailures: boolean): void {
    let from = 0;
    for (let i = 0; mayHaveFailures && i < values.length; i++) {
      const value = values[i];
      if (!(value instanceof Thrown)) continue;
      if (i > from) this.#settle(chunk.start + offset + from, (values as unknown[]).slice(from, i), false);
      from = i + 1;
      this.siteOf(chunk.start + offset + i).extend(value.error);
      this.failItem(chunk, offset + i, value.error);
    }
    if (from === 0) chunk.batch?.noteSuccesses(values.length);
    if (from < values.length)
      this.#settle(chunk.start + offset + from, from === 0 ? values : (values as unknown[]).slice(from), false);
  }

  /** One attempt at an item has failed, by its own error, a timeout or a crash. */
  failItem(chunk: Chunk, offset: number, error: unknown): void {
    const index = chunk.start + offset;
    if (!this.wants(index)) return;
    const retry = this.#retry;
    let finalError = error;
    try {
      if (retry && chunk.attempt < retry.maxAttempts && !isCloneError(error) && retry.isRetriable(error)) {
        this.#retryLater(partOf(chunk, offset, 1), backoffMs(retry, chunk.attempt));
        return;
      }
    } catch (thrown) {
      finalError = thrown;
    }
    this.#settle(index, [new Thrown(finalError)], true);
  }

  wants(_index: number): boolean {
    return !this.isOver;
  }

  /** Names an item in an error message. */
  describe(index: number): string {
    const name = this.name && JSON.stringify(this.name);
    return this.kind === "jobs" ? `job ${name}`.trim() : `item ${index}${name && ` of ${name}`}`;
  }

  /** For monitors. An item whose buffers were moved away has none to show. */
  argumentsOf(chunk: Chunk, index: number): unknown[] {
    const at = index - chunk.batchStart;
    if (chunk.batch?.holdsMove(at)) return [];
    const item = chunk.batch ? unpackOne(chunk.batch.slice(at, 1), this.routine.codec) : this.itemAt(index);
    return this.routine.style === "spread" && Array.isArray(item) ? item : [item];
  }

  /** Only a task whose chunks may have no batch needs these two. */
  protected encode(_start: number, _count: number): Packet {
    throw new TypeError("This task keeps its items in batches");
  }

  protected itemAt(_index: number): unknown {
    return undefined;
  }

  protected handOut(count: number): Chunk {
    return this.backlog.take(count);
  }

  protected end(outcome: TaskOutcome, reason?: unknown): void {
    if (this.isOver) return;
    this.isOver = true;
    this.#stopListening?.();
    for (const stop of this.#backoffs ?? []) stop();
    this.host.release(this, outcome, reason);
  }

  #retryLater(item: Chunk, ms: number): void {
    if (this.isOver) return;
    item.attempt++;
    const stop = clock.timer(ms, () => {
      this.#backoffs?.delete(stop);
      this.requeue(item);
    });
    this.#backoffs ??= new Set();
    this.#backoffs.add(stop);
  }

  #settle(start: number, values: ArrayLike<unknown>, isFailure: boolean): void {
    if (this.isOver) return;
    if (isFailure) {
      this.failed++;
      this.host.tally.failed++;
      if (this.host.isWatched)
        this.host.emit({ kind: "failure", task: this, index: start, error: (values[0] as Thrown).error });
    }
    this.deliver(start, values, isFailure);
  }
}

/** An item that holds moved buffers travels by itself. */
function countBeforeMove(batch: Batch, from: number, most: number): number {
  let count = 1;
  if (!batch.holdsMove(from)) while (count < most && !batch.holdsMove(from + count)) count++;
  return count;
}
