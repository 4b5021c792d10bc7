import type { ChunkFailure, Link, WorkerExit } from "../../../runtime/adapter.ts";
import { host } from "../../../runtime/hosts/host.ts";
import { BoundedCache } from "../../base/bounded_cache.ts";
import type { StopTimer } from "../../base/clock.ts";
import type { PreparedFunction } from "../../functions/prepared_function.ts";
import { Channel } from "../../protocol/channel.ts";
import { CLAIM_CELLS, claimed, closeClaim, openClaim } from "../../protocol/claims.ts";
import { Slot } from "../../protocol/mailbox.ts";
import type { FromWorker, ToWorker } from "../../protocol/messages.ts";
import type { Settings } from "../settings.ts";
import { partOf } from "../work/chunk.ts";
import type { SentChunk } from "./sent_chunk.ts";

/** How many programs and routines a worker keeps. */
const MOST_KNOWN = 256;

export interface WorkerEvents {
  messages(lane: WorkerHandle, messages: FromWorker[]): void;
  exit(lane: WorkerHandle, exit: WorkerExit): void;
  mishap(lane: WorkerHandle, chunk: number, mishap: ChunkFailure): void;
}

/** One worker, from its start to its end, as the caller sees it: what it knows and which chunks it holds. */
export class WorkerHandle {
  readonly id: number;
  readonly life: number;
  phase: "starting" | "initialising" | "ready" | "exiting" | "ended" = "starting";
  /** Oldest first. */
  readonly flights: SentChunk[] = [];
  /** The unreported items of its flights. */
  load = 0;
  /** How many more items it may be given before it is recycled. */
  allowance: number;
  hasReported = false;
  /** Every item up to this chunk was awaiting when the worker last said so. */
  hungryAfter = 0;
  idleSince = 0;
  /** The timer of `initTimeout`, `exitTimeout` or `idleTimeout`. */
  stopTimer: StopTimer | undefined;
  readonly channel: Channel<ToWorker, FromWorker>;
  readonly #link: Link;
  readonly #known = new BoundedCache<number, true>(MOST_KNOWN, (id) => this.channel.add({ kind: "forget", id }));
  readonly #cells: Int32Array | undefined;
  readonly #freeCells: number[] = [];
  #lastChunk = -1;
  #keepsAlive = true;

  /** Throws if the backend cannot start a worker. */
  constructor(id: number, life: number, settings: Settings, usesMailbox: boolean, events: WorkerEvents) {
    const { backend, env, cpuIds, maxMemoryMb, concurrencyPerWorker: concurrency } = settings;
    const { sharedMemory } = backend.capabilities;
    this.id = id;
    this.life = life;
    this.allowance = settings.recycleAfter;
    this.channel = new Channel((messages, transfer) => {
      try {
        if (this.phase !== "ended") this.#link.send(messages, transfer);
      } catch (cause) {
        host.defer(() => events.exit(this, { exitCode: null, signal: null, cause }));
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
        mishap: (chunk, mishap) => events.mishap(this, chunk, mishap),
      },
    );
    const claims =
      sharedMemory && typeof SharedArrayBuffer === "function" ? new SharedArrayBuffer(CLAIM_CELLS * 4) : undefined;
    const mailbox = claims && usesMailbox ? Slot.createMemory() : undefined;
    if (claims) {
      this.#cells = new Int32Array(claims);
      for (let cell = 0; cell < CLAIM_CELLS; cell++) this.#freeCells.push(cell);
    }
    if (mailbox) this.channel.useMailbox(mailbox, "caller");
    this.channel.add({
      kind: "start",
      workerId: id,
      concurrency,
      sharedMemory,
      packet: settings.shared.slice(0, 1),
      claims,
      mailbox,
    });
  }

  get isHungry(): boolean {
    return this.hungryAfter === this.#lastChunk;
  }

  /** Whether a chunk sent now could be taken back without the worker's help. */
  get canTakeBack(): boolean {
    return this.#freeCells.length > 0;
  }

  /** Sends whatever the worker lacks of this routine, whose code must be ready. */
  teach(routine: PreparedFunction): void {
    const { id, code, style, data } = routine;
    if (this.#known.get(id) || !code) return;
    if ("program" in code && !this.#known.get(code.id)) {
      this.#known.set(code.id, true);
      this.channel.add({ kind: "learn", id: code.id, program: code.program });
    }
    this.#known.set(id, true);
    this.channel.add({
      kind: "define",
      id,
      program: "program" in code ? code.id : code.originals,
      style,
      packet: data?.slice(0, 1),
    });
  }

  forget({ id }: PreparedFunction): void {
    if (this.#known.delete(id)) this.channel.add({ kind: "forget", id });
  }

  board(flight: SentChunk): void {
    this.flights.push(flight);
    this.#lastChunk = flight.id;
    this.allowance -= flight.end;
    this.#count(flight, flight.end);
    flight.task.chunksOut++;
    flight.cell = this.#freeCells.pop() ?? -1;
    if (this.#cells && flight.cell >= 0) openClaim(this.#cells, flight.cell, flight.id);
  }

  /** False, with nothing changed, if any of these items is not awaited. */
  report(flight: SentChunk, offset: number, count: number): boolean {
    if (!flight.report(offset, count)) return false;
    this.hasReported = true;
    this.#count(flight, -count);
    return true;
  }

  /** How many of a flight's items may have started. Without shared memory, that is all of them. */
  startedOf(flight: SentChunk): number {
    return this.#cells && flight.cell >= 0 ? Math.min(flight.end, claimed(this.#cells, flight.cell)) : flight.end;
  }

  /** Returns the items that the worker has not started to their task, where that can be done from here. */
  takeBack(flight: SentChunk, isAborted = false): void {
    if (this.#cells && flight.cell >= 0)
      this.giveBack(flight, closeClaim(this.#cells, flight.cell, flight.id, isAborted));
  }

  /** The items from this offset on will not run here. */
  giveBack(flight: SentChunk, offset: number): void {
    for (const [from, count] of flight.cutAt(offset)) {
      this.allowance += count;
      this.#count(flight, -count);
      if (!flight.isAbandoned) flight.task.requeue(partOf(flight.chunk, from, count));
    }
  }

  land(flight: SentChunk): void {
    if (flight.hasLanded) return;
    flight.hasLanded = true;
    flight.stopTimer?.();
    this.#count(flight, -flight.unreported);
    flight.task.chunksOut--;
    if (this.flights[0] === flight) this.flights.shift();
    else this.flights.splice(this.flights.indexOf(flight), 1);
    if (flight.cell >= 0) this.#freeCells.push(flight.cell);
  }

  keepAlive(on: boolean): void {
    if (on === this.#keepsAlive || this.phase === "ended") return;
    this.#keepsAlive = on;
    this.#link.keepAlive(on);
  }

  kill(): Promise<void> {
    this.phase = "ended";
    this.stopTimer?.();
    // A thread may outlive its kill, on Deno for long. It must start nothing more, and a busy task must see its signal.
    for (const { cell, id } of this.flights) if (this.#cells && cell >= 0) closeClaim(this.#cells, cell, id, true);
    return this.#link.kill();
  }

  #count(flight: SentChunk, items: number): void {
    this.load += items;
    flight.task.itemsOut += items;
  }
}
