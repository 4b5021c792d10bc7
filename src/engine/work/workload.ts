import { onAbort } from "../../base/abort_listeners.ts";
import type { Clock, StopTimer } from "../../base/clock.ts";
import type { WorkloadOutcome, WorkloadView } from "../../base/events.ts";
import { uniqueId } from "../../base/unique_id.ts";
import type { Batch } from "../../codec/batch.ts";
import { isCloneError } from "../../codec/clone_error.ts";
import { type Packet, Thrown } from "../../codec/packet.ts";
import { unpackOne } from "../../codec/reader.ts";
import type { CallSite } from "../../functions/call_site.ts";
import type { PreparedFunction } from "../../functions/prepared_function.ts";
import type { Inherited } from "../../protocol/messages.ts";
import { backoffMs, type RetryPolicy, retryPolicy } from "./backoff.ts";
import { Backlog, type Chunk, partOf } from "./chunk.ts";
import type { ChunkSizer } from "./chunk_sizer.ts";
import type { WorkOptions } from "./options.ts";

/** What a call asks for, apart from its items. */
export interface WorkSpec {
  readonly fn: PreparedFunction;
  readonly options: WorkOptions;
  /** The program's arguments, folder and environment at the call, on a backend whose workers take them on. */
  readonly inherited: Inherited | undefined;
}

/** The facts about a pool that decide how work is cut up. */
export interface PoolShape {
  /** How many workers there may be: at least 1. */
  width(): number;
  /** How long a chunk should take. */
  chunkMs(): number;
  readonly concurrencyPerWorker: number;
  /** Every chunk must hold one item. */
  readonly sendsSingly: boolean;
  readonly sharedMemory: boolean;
}

/** What a workload tells its pool. */
export interface WorkloadOwner {
  readonly shape: PoolShape;
  readonly clock: Clock;
  /** The workload may have items to give again. */
  wake(workload: Workload): void;
  noteCompleted(items: number): void;
  noteFailed(items: number): void;
  noteItemError(workload: Workload, index: number, error: unknown): void;
  /** Nobody wants this item any more. */
  abandon(workload: Workload, index: number, reason: unknown): void;
  /** The workload is over. Whatever of it still runs is stopped, with this reason. */
  release(workload: Workload, outcome: WorkloadOutcome, reason: unknown): void;
}

/** How a kind of work wants to be dispatched. */
export interface DispatchPolicy {
  /** It goes to the back of the queue after each chunk, and others may overtake it. Otherwise it keeps its place. */
  readonly takesTurns: boolean;
  /** Someone waits for each item by itself, so delay matters more than throughput. */
  readonly favoursLatency: boolean;
  /** The `RunFlag`s of each of its chunks. */
  readonly flags: number;
}

/** A chunk that is ready to be sent. */
export interface Encoded {
  chunk: Chunk;
  packet: Packet;
  /** Its buffers go with it, so it cannot be sent again. */
  isMoved: boolean;
}

/** Items that one function is to run: what a map and a group of background jobs have in common. */
export abstract class Workload implements WorkloadView {
  readonly id: number = uniqueId();
  readonly startedAt: number;
  readonly fn: PreparedFunction;
  readonly options: WorkOptions;
  readonly inherited: Inherited | undefined;
  readonly priority: number;
  /** The one worker that may run it, or -1. */
  readonly pin: number;
  readonly sizer: ChunkSizer;
  failed = 0;
  isOver = false;
  /** How many of its chunks are at workers. */
  chunksOut = 0;
  /** How many items of those chunks are unreported. */
  itemsOut = 0;

  protected readonly owner: WorkloadOwner;
  protected readonly backlog: Backlog = new Backlog();
  readonly #retry: RetryPolicy | undefined;
  #retryTimers: Set<StopTimer> | undefined;
  #stopListening: (() => void) | undefined;

  abstract readonly kind: WorkloadView["kind"];
  abstract readonly policy: DispatchPolicy;
  abstract readonly total: number | undefined;
  abstract readonly done: number;
  abstract readonly inputMs: number;
  /** Items that are known and have not settled. */
  abstract readonly unsettled: number;
  abstract siteOf(index: number): CallSite;
  /** Names an item in an error message. */
  abstract describe(index: number): string;
  /** Ends the workload at once with this error. */
  abstract stop(error: unknown, wasAskedFor: boolean): void;
  /** How many items of the backlog's first chunk may be sent now, after topping the backlog up if need be. */
  protected abstract sendable(): number;
  protected abstract chunkSize(): number;
  /** The final outcomes of `count` consecutive items. A failure comes by itself, as one `Thrown`. */
  protected abstract deliver(start: number, count: number, values: ArrayLike<unknown>, isFailure: boolean): void;

  constructor(owner: WorkloadOwner, { fn, options, inherited }: WorkSpec, sizer: ChunkSizer) {
    const { worker, retry, priority = 0 } = options;
    this.startedAt = owner.clock.now();
    this.owner = owner;
    this.fn = fn;
    this.options = options;
    this.inherited = inherited;
    this.priority = priority;
    this.sizer = sizer;
    this.pin = typeof worker === "number" ? worker : -1;
    if (retry !== undefined) this.#retry = retryPolicy(retry);
  }

  get name(): string {
    return this.options.name ?? this.fn.name;
  }

  site(): string | undefined {
    return this.siteOf(0).place();
  }

  /** Whether `unsettled` counts all the items that are still to come. */
  get hasKnownEnd(): boolean {
    return true;
  }

  /** Whether it could give items to some other worker, when it has none for the one that asks. */
  get hasPinnedItems(): boolean {
    return false;
  }

  /** Whether it can do nothing until its consumer takes results. */
  get isStalled(): boolean {
    return false;
  }

  /** How many times the usual length its chunks may have. */
  get stretch(): number {
    return 1;
  }

  /** How many items a worker may run between two checks of its claim. */
  get stride(): number {
    return 1;
  }

  /** Called once the pool holds the workload. */
  begin(_isAlone: boolean): void {
    const { signal } = this.options;
    if (!signal) return;
    if (signal.aborted) this.stop(signal.reason, true);
    else this.#stopListening = onAbort(signal, () => this.stop(signal.reason, true));
  }

  /** Other work has come to a pool that this workload had to itself. */
  noteCompany(): void {}

  /** The pool is closing, and waits for this workload. */
  noteClosing(): void {}

  /** Chunks and items have gone to workers or, for negative numbers, are no longer there. */
  noteOut(chunks: number, items: number): void {
    this.chunksOut += chunks;
    this.itemsOut += items;
    if (chunks < 0 && this.options.concurrency !== undefined) this.owner.wake(this);
  }

  /** The chunk from which this worker would get its next items. */
  peek(_workerId: number): Chunk | undefined {
    return this.maySend && this.sendable() > 0 ? this.backlog.first : undefined;
  }

  /** Encodes and removes at most `most` items of the chunk that `peek` gave. Undefined means: peek again. */
  take(next: Chunk, most: number): Encoded | undefined {
    const batch = next.batch as Batch;
    const from = next.start - next.batchStart;
    const isMoved = this.movesItem(next);
    const count = countBeforeMove(batch, from, this.countToSend(next, most));
    return { packet: batch.slice(from, count, isMoved), chunk: this.remove(next, count), isMoved };
  }

  /** Whether sending the chunk's first item gives away its buffers. With `retry`, the item must stay here too. */
  movesItem({ batch, start, batchStart }: Chunk): boolean {
    return batch?.holdsMove(start - batchStart) === true && this.owner.shape.sharedMemory && !this.#retry;
  }

  /** Takes back items that have yet to run. */
  requeue(chunk: Chunk): void {
    if (this.isOver) return;
    this.putBack(chunk);
    this.owner.wake(this);
  }

  /** What a worker gave for `count` items of `chunk`, from `offset` on. A failure stands for one item. */
  accept(chunk: Chunk, offset: number, count: number, values: ArrayLike<unknown>, mayHaveFailures: boolean): void {
    const start = chunk.start + offset;
    let from = 0;
    for (let i = 0; mayHaveFailures && i < values.length; i++) {
      const value = values[i];
      if (!(value instanceof Thrown)) continue;
      if (i > from) this.#succeed(start + from, i - from, (values as unknown[]).slice(from, i));
      from = i + 1;
      this.siteOf(start + i).extend(value.error);
      this.failAttempt(chunk, offset + i, value.error);
    }
    if (from === 0) chunk.batch?.noteSuccesses(count);
    if (from < count)
      this.#succeed(start + from, count - from, from === 0 ? values : (values as unknown[]).slice(from));
  }

  /** One attempt at an item has failed, by its own error, a timeout or a crash. */
  failAttempt(chunk: Chunk, offset: number, error: unknown): void {
    const index = chunk.start + offset;
    if (!this.wants(index)) return;
    const retry = this.#retry;
    let finalError = error;
    try {
      if (retry && chunk.attempt < retry.maxAttempts && !isCloneError(error) && retry.isRetriable(error)) {
        this.#retryLater({ ...partOf(chunk, offset, 1), attempt: chunk.attempt + 1 }, backoffMs(retry, chunk.attempt));
        return;
      }
    } catch (thrown) {
      finalError = thrown;
    }
    this.failItem(index, finalError);
  }

  /** For monitors. An item whose buffers were moved away has none to show. */
  argumentsOf(chunk: Chunk, index: number): unknown[] {
    const at = index - chunk.batchStart;
    if (chunk.batch?.holdsMove(at)) return [];
    const item = chunk.batch ? unpackOne(chunk.batch.slice(at, 1), this.fn.codec) : this.itemAt(index);
    if (this.fn.style === "stream") return (item as [target: number, args: unknown[]])[1];
    return this.fn.style === "spread" && Array.isArray(item) ? item : [item];
  }

  protected get maySend(): boolean {
    return !this.isOver && !this.fn.pending && this.chunksOut < (this.options.concurrency ?? Number.POSITIVE_INFINITY);
  }

  protected wants(_index: number): boolean {
    return !this.isOver;
  }

  protected itemAt(_index: number): unknown {
    return undefined;
  }

  protected countToSend(next: Chunk, most: number): number {
    const isSingle =
      next.isAlone || next.pin >= 0 || this.owner.shape.sendsSingly || this.options.timeout !== undefined;
    return isSingle ? 1 : Math.min(most, this.chunkSize(), this.sendable());
  }

  /** Removes the first `count` items of the chunk that `peek` gave. */
  protected remove(_next: Chunk, count: number): Chunk {
    return this.backlog.take(count);
  }

  protected putBack(chunk: Chunk): void {
    this.backlog.add(chunk);
  }

  /** An item has failed for good. */
  protected failItem(index: number, error: unknown): void {
    if (this.isOver) return;
    this.noteFailure(index, error);
    this.deliver(index, 1, [new Thrown(error)], true);
  }

  protected noteFailure(index: number, error: unknown): void {
    this.failed++;
    this.owner.noteFailed(1);
    this.owner.noteItemError(this, index, error);
  }

  protected end(outcome: WorkloadOutcome, reason?: unknown): void {
    if (this.isOver) return;
    this.isOver = true;
    this.#stopListening?.();
    for (const stop of this.#retryTimers ?? []) stop();
    this.owner.release(this, outcome, reason);
  }

  #succeed(start: number, count: number, values: ArrayLike<unknown>): void {
    if (!this.isOver) this.deliver(start, count, values, false);
  }

  #retryLater(item: Chunk, ms: number): void {
    if (this.isOver) return;
    const stop = this.owner.clock.timer(ms, () => {
      this.#retryTimers?.delete(stop);
      this.requeue(item);
    });
    this.#retryTimers ??= new Set();
    this.#retryTimers.add(stop);
  }
}

/** An item that holds moved buffers travels by itself. */
function countBeforeMove(batch: Batch, from: number, most: number): number {
  if (!batch.hasMoves) return most;
  let count = 1;
  if (!batch.holdsMove(from)) while (count < most && !batch.holdsMove(from + count)) count++;
  return count;
}
