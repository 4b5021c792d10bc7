import type { Packet } from "../../codec/packet.ts";
import type { FromWorker, Run } from "../../protocol/messages.ts";
import type { Ending } from "../protocol.ts";
import type { ActiveJob, LoadedChunk } from "./active_job.ts";

/** A chunk that a process has been given. It counts the items that are left, and gathers messages for one report. */
export class RunningChunk {
  readonly active: ActiveJob;
  readonly run: Run;
  readonly isAlone: boolean;
  #left: number;
  #isAwaiting = false;
  readonly #unsent: FromWorker[] = [];
  /** The offsets of items that were cancelled and have not ended. */
  readonly #unwanted = new Set<number>();
  readonly #ended: [offset: number, count: number][] = [];

  constructor(active: ActiveJob, { run, alone }: LoadedChunk) {
    this.active = active;
    this.run = run;
    this.isAlone = alone;
    this.#left = run.packet.count;
  }

  /** How many items have been neither reported nor handed back. */
  get left(): number {
    return this.#left;
  }

  /** Whether all its items have started, and none is computing. */
  get isAwaiting(): boolean {
    return this.#isAwaiting;
  }

  /** Whether the client still waits for one of its items. */
  get isWanted(): boolean {
    return !this.active.isOver && this.#left > this.#unwanted.size;
  }

  hasEnded(offset: number): boolean {
    return this.#ended.some(([from, count]) => offset >= from && offset < from + count);
  }

  cancelled(offset: number): void {
    this.#unwanted.add(offset);
  }

  /** Whether an item that was told to stop has not ended yet. */
  get hasUnwantedItems(): boolean {
    return this.#left > 0 && (this.active.isOver || this.#unwanted.size > 0);
  }

  /** The client's rate limit needs to know when an item starts. */
  announceStart(): void {
    this.#unsent.push({ kind: "started", chunk: this.run.chunk });
  }

  becameAwaiting(): void {
    if (!this.#isAwaiting) this.#unsent.push({ kind: "hungry", chunk: this.run.chunk });
    this.#isAwaiting = true;
  }

  /** Takes a message that says that items are done, handed back or refused. */
  itemsEnded(message: FromWorker): void {
    const offset = "offset" in message ? message.offset : 0;
    const count = message.kind === "done" ? (message.items ?? message.packet.count) : this.run.packet.count - offset;
    this.#unsent.push(message);
    this.#left -= count;
    this.#ended.push([offset, count]);
    for (const item of this.#unwanted) if (item >= offset && item < offset + count) this.#unwanted.delete(item);
  }

  /** Reports what has been gathered. With an ending, that is the last report. */
  flush(ending?: Ending, error?: Packet): void {
    if (ending || this.#unsent.length > 0) this.active.report(this.#unsent.splice(0), ending, error);
  }
}
