import { clock } from "../base/clock.ts";
import type { CodecContext } from "../codec/context.ts";
import { Reader } from "../codec/reader.ts";
import type { Claims } from "../protocol/claims.ts";
import { type Inherited, type Run, RunFlag } from "../protocol/messages.ts";
import { Context, type Stoppable } from "./context.ts";
import type { Definition } from "./definitions.ts";
import type { Fold } from "./pipeline/fold.ts";

/** The caller's clock starts a moment after this one. The margin lets the caller be the first to call time. */
const TIMEOUT_MARGIN_MS = 50;

/** A chunk, as its worker tracks it. */
export class Assignment implements Stoppable {
  readonly run: Run;
  readonly definition: Definition;
  reader: Reader | undefined;
  /** The state of the program that the worker must adopt before it starts this chunk. */
  inherited: Inherited | undefined;
  /** For a pipeline: what keeps the outcomes of the items. */
  fold: Fold | undefined;
  /** The offset of the next item to start. */
  next = 0;
  /** The items below this offset have been claimed. */
  claimed = 0;
  /** The items from this offset on will not run here. */
  end: number;
  /** When it started or last reported. */
  since = 0;
  /** When its current stride began. */
  lapStart = 0;
  #stride: number;
  /** The items that have started and not settled, by offset. */
  #awaiting: Map<number, Context | undefined> | undefined;
  #unwanted: Set<number> | undefined;
  readonly #claims: Claims | undefined;
  #cancelsSeen: number;

  constructor(run: Run, definition: Definition, claims: Claims | undefined) {
    this.run = run;
    this.definition = definition;
    this.end = run.packet.count;
    this.#stride = run.stride;
    this.#claims = claims;
    this.#cancelsSeen = claims?.cancelsMade ?? 0;
  }

  get isAwaiting(): boolean {
    return this.#awaiting !== undefined && this.#awaiting.size > 0;
  }

  get canAdvance(): boolean {
    if (this.next === this.end || this.definition.outcome instanceof Promise) return false;
    return !(this.run.flags & RunFlag.serial && this.isAwaiting);
  }

  get hasUnwanted(): boolean {
    return this.#unwanted !== undefined;
  }

  isUnwanted(offset: number): boolean {
    return this.#unwanted?.has(offset) ?? false;
  }

  inherit(inherited: Inherited): void {
    this.inherited = inherited;
  }

  begin(codec: CodecContext, fold: Fold | undefined): void {
    this.fold = fold;
    this.since = this.lapStart = clock.now();
    this.reader = new Reader(this.run.packet, codec);
  }

  /** Counts these many more items as started, and gives the offset of the first. */
  advance(count: number): number {
    this.next += count;
    return this.next - count;
  }

  restartClock(now: number): void {
    this.since = now;
  }

  restartLap(now: number): void {
    this.lapStart = now;
  }

  /** Claims the next stride. False if the caller has taken the rest back. */
  claimStride(): boolean {
    const { cell, chunk } = this.run;
    const to = Math.min(this.end, this.next + this.#stride);
    if (cell >= 0 && this.#claims?.claim(cell, chunk, this.claimed, to) === false) return false;
    this.claimed = to;
    return true;
  }

  /** Items that truly wait are slow enough to be claimed one at a time. */
  shortenStride(): void {
    this.#stride = 1;
  }

  noteAwaiting(offset: number, context: Context | undefined): void {
    this.#awaiting ??= new Map();
    this.#awaiting.set(offset, context);
  }

  noteSettled(offset: number): void {
    this.#awaiting?.delete(offset);
  }

  /** Starts no more items. */
  stop(): void {
    this.end = this.claimed = this.next;
  }

  isStopped(offset: number): boolean {
    const { timeout, cell, chunk } = this.run;
    if (timeout > 0 && clock.now() - this.since > timeout + TIMEOUT_MARGIN_MS) return true;
    const claims = this.#claims;
    if (!claims) return false;
    const made = claims.cancelsMade;
    if (made !== this.#cancelsSeen) for (const at of claims.cancelledIn(chunk, this.#cancelsSeen, made)) this.#drop(at);
    this.#cancelsSeen = made;
    return this.isUnwanted(offset) || (cell >= 0 && claims.isAborted(cell, chunk));
  }

  /** Signals the item at `offset`, or all for -1. One that has not started will be skipped. */
  abort(offset: number, reason: unknown): void {
    if (offset >= this.next) this.#drop(offset);
    for (const [at, context] of this.#awaiting ?? []) {
      if (context && (offset < 0 || at === offset)) Context.abort(context, reason);
    }
  }

  #drop(offset: number): void {
    this.#unwanted ??= new Set();
    this.#unwanted.add(offset);
  }
}
