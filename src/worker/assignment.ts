import type { Reader } from "../codec/reader.ts";
import { claim, isAborted } from "../protocol/claims.ts";
import { type Run, RunFlag } from "../protocol/messages.ts";
import { Context } from "./context.ts";
import type { Definition } from "./definitions.ts";

/** A chunk, as its worker tracks it. */
export class Assignment {
  readonly run: Run;
  readonly definition: Definition;
  reader: Reader | undefined;
  /** Offsets: the next item to start, the end of those claimed, and the end of those that will run here. */
  next = 0;
  claimed = 0;
  end: number;
  stride: number;
  /** When it started or last reported; and when its current stride began. */
  since = 0;
  lapStart = 0;
  /** The items that have started and not settled, by offset. */
  awaiting: Map<number, Context | undefined> | undefined;
  #unwanted: Map<number, unknown> | undefined;
  readonly #cells: Int32Array | undefined;

  constructor(run: Run, definition: Definition, cells: Int32Array | undefined) {
    this.run = run;
    this.definition = definition;
    this.end = run.packet.count;
    this.stride = run.stride;
    this.#cells = run.cell >= 0 ? cells : undefined;
  }

  get isAwaiting(): boolean {
    return this.awaiting !== undefined && this.awaiting.size > 0;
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

  /** Claims the next stride. False if the caller has taken the rest back. */
  claimStride(): boolean {
    const to = Math.min(this.end, this.next + this.stride);
    if (this.#cells && !claim(this.#cells, this.run.cell, this.run.chunk, this.claimed, to)) return false;
    this.claimed = to;
    return true;
  }

  readonly isOverdue = (): boolean => {
    const { timeout, cell, chunk } = this.run;
    // The margin lets the caller's clock, which starts a moment later, be the first to call time.
    if (timeout > 0 && performance.now() - this.since > timeout + 50) return true;
    return this.#cells !== undefined && isAborted(this.#cells, cell, chunk);
  };

  /** Signals the item at `offset`, or all for -1. One that has not started will be skipped. */
  abort(offset: number, reason: unknown): void {
    if (offset >= this.next) {
      this.#unwanted ??= new Map();
      this.#unwanted.set(offset, reason);
    }
    for (const [at, context] of this.awaiting ?? []) {
      if (context && (offset < 0 || at === offset)) Context.abort(context, reason);
    }
  }
}
