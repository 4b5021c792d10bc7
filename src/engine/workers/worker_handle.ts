import type { ChunkFailure, Link, WorkerExit } from "../../../runtime/adapter.ts";
import { BoundedCache } from "../../base/bounded_cache.ts";
import type { Clock } from "../../base/clock.ts";
import type { PreparedFunction } from "../../functions/prepared_function.ts";
import { Channel } from "../../protocol/channel.ts";
import { CLAIM_CELLS, Claims } from "../../protocol/claims.ts";
import { Slot } from "../../protocol/mailbox.ts";
import type { FromWorker, Inherited, ToWorker } from "../../protocol/messages.ts";
import type { Settings } from "../settings.ts";
import { partOf } from "../work/chunk.ts";
import type { Encoded, Workload } from "../work/workload.ts";
import { SentChunk } from "./sent_chunk.ts";

/** How many programs and functions a worker keeps. */
const MOST_KNOWN = 256;

export type Phase = "starting" | "initialising" | "ready" | "exiting" | "ended";

export interface WorkerEvents {
  messages(worker: WorkerHandle, messages: FromWorker[]): void;
  exit(worker: WorkerHandle, exit: WorkerExit): void;
  chunkFailed(worker: WorkerHandle, chunk: number, failure: ChunkFailure): void;
}

/** One worker, from its start to its end, as the caller sees it: what it knows and which chunks it holds. */
export class WorkerHandle {
  /** Its slot in the pool. A replacement has the same id. */
  readonly id: number;
  /** Counts all the workers that the pool has started. */
  readonly life: number;
  readonly channel: Channel<ToWorker, FromWorker>;
  phase: Phase = "starting";
  /** Oldest first. */
  readonly chunks: SentChunk[] = [];
  /** The unreported items of its chunks. */
  load = 0;
  /** How many more items it may be given before it is recycled. */
  allowance: number;
  hasReported = false;
  /** The worker has said that all its items were awaiting, in the chunks up to this id. */
  awaitingUpTo = 0;
  readonly #link: Link;
  readonly #known = new BoundedCache<number, true>(MOST_KNOWN, (id) => this.channel.add({ kind: "forget", id }));
  readonly #claims: Claims | undefined;
  readonly #freeCells: number[] = [];
  #inherited: Inherited | undefined;
  #lastChunk = -1;
  #keepsAlive = true;

  /** Throws if the backend cannot start a worker. */
  constructor(id: number, life: number, settings: Settings, usesMailbox: boolean, clock: Clock, events: WorkerEvents) {
    const { backend, env, cpuIds, maxMemoryMb, concurrencyPerWorker: concurrency } = settings;
    const { sharedMemory } = backend.capabilities;
    this.id = id;
    this.life = life;
    this.allowance = settings.recycleAfter;
    this.channel = new Channel((messages, transfer) => {
      try {
        if (this.phase !== "ended") this.#link.send(messages, transfer);
      } catch (cause) {
        clock.defer(() => events.exit(this, { exitCode: null, signal: null, cause }));
      }
    });
    this.#link = backend.start(
      { workerId: id, env, maxMemoryMb, cpuIds: cpuIds && [cpuIds[id % cpuIds.length]].flat() },
      {
        messages: (messages) => {
          this.channel.noteArrival();
          events.messages(this, messages);
        },
        exit: (exit) => events.exit(this, exit),
        mishap: (chunk, failure) => events.chunkFailed(this, chunk, failure),
      },
    );
    if (sharedMemory && typeof SharedArrayBuffer === "function") {
      this.#claims = new Claims();
      for (let cell = 0; cell < CLAIM_CELLS; cell++) this.#freeCells.push(cell);
    }
    const claims = this.#claims?.memory;
    const mailbox = claims && usesMailbox ? Slot.createMemory() : undefined;
    if (mailbox) this.channel.useMailbox(mailbox, "caller");
    const packet = settings.shared.slice(0, 1);
    this.channel.add({ kind: "start", workerId: id, concurrency, sharedMemory, packet, claims, mailbox });
  }

  get isIdle(): boolean {
    return this.phase === "ready" && this.chunks.length === 0;
  }

  /** Whether every item that it holds is awaiting, so that it could start another. */
  get isAwaiting(): boolean {
    return this.awaitingUpTo === this.#lastChunk;
  }

  /** Whether a chunk sent now could be taken back without the worker's help. */
  get canTakeBack(): boolean {
    return this.#freeCells.length > 0;
  }

  /** Whether it is known to be busy in the call of an item that somebody wants. Only threads can tell. */
  get isCallingWantedItem(): boolean {
    return this.chunks.some((sent) => {
      const offset = this.#claims?.calling(sent.id) ?? -1;
      return offset >= 0 && sent.wants(offset);
    });
  }

  enter(phase: "initialising" | "ready" | "exiting"): void {
    this.phase = phase;
  }

  noteAwaiting(upTo: number): void {
    this.awaitingUpTo = upTo;
  }

  chunkById(id: number): SentChunk | undefined {
    const { chunks } = this;
    return chunks[0]?.id === id ? chunks[0] : chunks.find((sent) => sent.id === id);
  }

  /** Sends the state of the program, unless it is what the worker has. */
  inherit(inherited: Inherited | undefined): void {
    if (inherited && inherited !== this.#inherited) this.channel.add({ kind: "inherit", inherited });
    this.#inherited = inherited;
  }

  /** Sends whatever the worker lacks in order to run this function, whose code must be ready. */
  ensureDefined({ id, code, style, data }: PreparedFunction, inherited: Inherited | undefined): void {
    this.inherit(inherited);
    if (this.#known.get(id) || !code) return;
    if ("program" in code && !this.#known.get(code.id)) {
      this.#known.set(code.id, true);
      this.channel.add({ kind: "learn", id: code.id, program: code.program });
    }
    this.#known.set(id, true);
    const program = "program" in code ? code.id : code.originals;
    this.channel.add({ kind: "define", id, program, style, packet: data?.slice(0, 1) });
  }

  forget({ id }: PreparedFunction): void {
    if (this.#known.delete(id)) this.channel.add({ kind: "forget", id });
  }

  markSent(workload: Workload, encoded: Encoded, sentAt: number, encodeMs: number): SentChunk {
    const sent = new SentChunk(workload, encoded, this.#freeCells.pop() ?? -1, sentAt, encodeMs);
    this.chunks.push(sent);
    this.#lastChunk = sent.id;
    this.allowance -= sent.end;
    this.#count(sent, 1, sent.end);
    if (sent.cell >= 0) this.#claims?.open(sent.cell, sent.id);
    return sent;
  }

  /** False, with nothing changed, if any of these items is not awaited. */
  report(sent: SentChunk, offset: number, count: number): boolean {
    if (!sent.report(offset, count)) return false;
    this.hasReported = true;
    this.#count(sent, 0, -count);
    return true;
  }

  /** How many of a chunk's items may have started. Without shared memory, that is all of them. */
  startedOf(sent: SentChunk): number {
    return this.#claims && sent.cell >= 0 ? Math.min(sent.end, this.#claims.claimed(sent.cell)) : sent.end;
  }

  /** Whether the chunk waits there, unstarted, for the pool to be resumed. */
  isHolding(sent: SentChunk): boolean {
    return this.#claims?.isPaused === true && this.startedOf(sent) === 0;
  }

  canRecall(sent: SentChunk): boolean {
    return !sent.isMoved && this.startedOf(sent) < sent.end;
  }

  /** Returns the items that the worker has not started to their workload, where that can be done from here. */
  takeBack(sent: SentChunk): void {
    if (this.#claims && sent.cell >= 0) this.giveBack(sent, this.#claims.close(sent.cell, sent.id, sent.isAbandoned));
  }

  /** The items from this offset on will not run here. */
  giveBack(sent: SentChunk, offset: number): void {
    for (const [from, count] of sent.cutAt(offset)) {
      this.allowance += count;
      this.#count(sent, 0, -count);
      if (!sent.isAbandoned) sent.workload.requeue(partOf(sent.chunk, from, count));
    }
  }

  /** Lets an item that is computing, and so hears no message, see that it was cancelled. */
  showCancel(sent: SentChunk, offset: number): void {
    this.#claims?.cancel(sent.id, offset);
  }

  /** A thread holds what cannot be taken back from it. Any other worker is asked to return what it has not started. */
  pause(): void {
    if (this.#claims) this.#claims.setPaused(true);
    else for (const { id } of this.chunks) this.channel.add({ kind: "recall", chunk: id });
    this.channel.flush();
  }

  resume(): void {
    this.#claims?.setPaused(false);
    // Any message makes it look at its chunks again.
    if (this.#claims && this.chunks.length > 0) this.channel.add({ kind: "ping" });
  }

  finish(sent: SentChunk): void {
    sent.markFinished();
    if (this.chunks[0] === sent) this.chunks.shift();
    else this.chunks.splice(this.chunks.indexOf(sent), 1);
    if (sent.cell >= 0) this.#freeCells.push(sent.cell);
    this.#count(sent, -1, -sent.unreported);
  }

  keepAlive(on: boolean): void {
    if (on === this.#keepsAlive || this.phase === "ended") return;
    this.#keepsAlive = on;
    this.#link.keepAlive(on);
  }

  kill(): Promise<void> {
    this.phase = "ended";
    // A thread may outlive its kill, on Deno for long. It must start nothing more, and a busy task must see its signal.
    for (const { cell, id } of this.chunks.toReversed()) if (cell >= 0) this.#claims?.close(cell, id, true);
    return this.#link.kill();
  }

  #count({ workload }: SentChunk, chunks: number, items: number): void {
    this.load += items;
    workload.noteOut(chunks, items);
  }
}
