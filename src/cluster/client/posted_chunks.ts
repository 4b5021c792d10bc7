import type { ChunkFailure } from "../../../runtime/adapter.ts";
import { writeNow } from "../../../runtime/hosts/terminal.ts";
import { microtask } from "../../base/clock.ts";
import { plainContext } from "../../codec/context.ts";
import type { Packet } from "../../codec/packet.ts";
import { unpackOne } from "../../codec/reader.ts";
import { packThrown } from "../../codec/writer.ts";
import { type FromWorker, type Run, RunFlag } from "../../protocol/messages.ts";
import { FIRST_FORMAT, formatOf } from "../format.ts";
import { explainMissingModule } from "../module_paths.ts";
import { Field } from "../names.ts";
import type { Ending, ItemAbort, Report, ReportHeader, StoredChunk } from "../protocol.ts";
import type { DefinitionStore } from "./definition_store.ts";
import type { MachineRegistry } from "./machine_registry.ts";
import type { Outbox } from "./outbox.ts";
import { startError } from "./start_error.ts";

const PLAIN = plainContext(false);
/** A chunk is not lost this often by chance. Either it takes its machine down, or something keeps altering it. */
const MOST_LOSSES = 5;

/** Whoever posted a chunk. It is told what becomes of it. */
export interface Sender {
  receive(chunk: number, messages: FromWorker[], isLast: boolean): void;
  failed(chunk: number, failure: ChunkFailure): void;
}

interface Posted {
  readonly sender: Sender;
  /** The engine's id for it. In Redis it goes by its job's number. */
  readonly chunk: number;
  readonly functionId: number;
  /** Names the same items when they are sent again in another chunk. */
  readonly itemsKey: string;
  /** The `generation` of the definitions when it was posted. */
  readonly generation: number;
  readonly aborts: ItemAbort[];
  /** The format that a machine must read to run it. */
  format: number;
  isInRedis: boolean;
  isRecalled: boolean;
  /** The machine that reports on it, and the number that its next report must have. */
  machine: string | undefined;
  sequence: number;
}

/** The chunks that a pool has sent to the cluster. Each ends exactly once: reported in full, withdrawn, or lost. */
export class PostedChunks {
  readonly #queue: string;
  readonly #outbox: Outbox;
  readonly #definitions: DefinitionStore;
  readonly #registry: MachineRegistry;
  /** By job number. */
  readonly #posted = new Map<number, Posted>();
  /** By `itemsKey`, how often those items have been lost. */
  readonly #losses = new Map<string, number>();
  readonly #removing = new Set<number>();
  #lastJob = 0;

  constructor(queue: string, outbox: Outbox, definitions: DefinitionStore, registry: MachineRegistry) {
    this.#queue = queue;
    this.#outbox = outbox;
    this.#definitions = definitions;
    this.#registry = registry;
  }

  /** The jobs that Redis must have, unless their last report is in the inbox. */
  get jobsInRedis(): number[] {
    return [...this.#posted].flatMap(([job, { isInRedis }]) => (isInRedis ? [job] : []));
  }

  /** Gives the job's number. */
  post(original: Run, sender: Sender): number {
    const run = { ...original, flags: original.flags & ~RunFlag.announce };
    const job = ++this.#lastJob;
    const posted: Posted = {
      sender,
      chunk: run.chunk,
      functionId: run.routine,
      itemsKey: `${run.routine}:${run.start}`,
      generation: this.#definitions.generation,
      aborts: [],
      format: formatOf(run),
      isInRedis: false,
      isRecalled: false,
      machine: undefined,
      sequence: 0,
    };
    this.#posted.set(job, posted);
    this.#definitions.retain(run.routine);
    try {
      const { needs, format } = this.#definitions.storeFor(run.routine);
      posted.format = Math.max(posted.format, format);
      if (!this.#registry.allRead(posted.format)) throw this.#outdatedMachine(posted);
      const stored: StoredChunk = [
        { needs, alone: (run.flags & RunFlag.alone) !== 0, announce: run.flags !== original.flags || undefined },
        { ...run, chunk: job },
      ];
      this.#outbox.store(Field.chunk(job), stored, posted.format);
      this.#outbox.post(job, run.priority ?? 0);
    } catch (error) {
      microtask(() => this.#refuse(job, error));
    }
    return job;
  }

  reachedRedis(jobs: number[]): void {
    for (const posted of jobs.flatMap((job) => this.#posted.get(job) ?? [])) posted.isInRedis = true;
  }

  abortItem(job: number, abort: ItemAbort): void {
    const posted = this.#posted.get(job);
    if (!posted) return;
    posted.aborts.push(abort);
    this.#outbox.store(Field.aborts(job), posted.aborts);
    this.#outbox.notify({ kind: "abort", job, ...abort });
  }

  /** Asks for the items that have not started. A machine of format 1 does not hear this, and runs what it has taken. */
  async recall(job: number): Promise<void> {
    const posted = this.#posted.get(job);
    if (!posted || posted.isRecalled) return;
    posted.isRecalled = true;
    this.#outbox.store(Field.recall(job), []);
    this.#outbox.notify({ kind: "recall", job });
    // While BullMQ is removing the job, its absence from Redis must not count as a loss.
    this.#removing.add(job);
    const wasWaiting = posted.machine === undefined && (await this.#outbox.removeIfWaiting(job).catch(() => false));
    this.#removing.delete(job);
    if (wasWaiting) this.#handBack(job);
  }

  /** Its sender is told nothing more of it. */
  withdraw(job: number, reason?: Packet): void {
    if (this.#remove(job) && this.#outbox.withdraw(job)) this.#outbox.notify({ kind: "withdraw", job, packet: reason });
  }

  withdrawAll(): void {
    for (const job of this.#posted.keys()) this.withdraw(job);
  }

  /** Any of the chunks may be the one whose call was lost, and a stream must not end with values missing. */
  callsWereLost(): void {
    for (const job of [...this.#posted.keys()]) this.#lose(job, "a task's message to the caller was lost");
  }

  receive([header, ...messages]: Report): void {
    const { job, worker: machine, sequence, ending } = header;
    if (header.hasStarted) this.#registry.started(machine);
    if (job === undefined) print(messages);
    const posted = job === undefined ? undefined : this.#posted.get(job);
    if (job === undefined || !posted) return;
    posted.machine ??= machine;
    // A reconnection can repeat a report, and a Redis restored from a snapshot can give a job to a second machine.
    const isRepeat = machine !== posted.machine || sequence < posted.sequence;
    if (ending?.kind === "stalled") this.#lose(job, "its machine went silent");
    else if (isRepeat) return;
    else if (sequence > posted.sequence++) this.#lose(job, "one of its reports was lost");
    else this.#accept(job, posted, header, messages);
  }

  /** Redis no longer has this job, or something that it needs. */
  vanished(job: number): void {
    if (this.#removing.has(job)) return;
    if (this.#posted.get(job)?.generation === this.#definitions.generation) this.#definitions.lostFromRedis();
    this.#lose(job, "its job vanished from Redis, or was altered there");
  }

  #accept(job: number, posted: Posted, header: ReportHeader, messages: FromWorker[]): void {
    const { ending, host } = header;
    const isFinished = ending?.kind === "finished";
    if (isFinished) {
      this.#remove(job);
      if (this.#losses.size > 0) this.#losses.delete(posted.itemsKey);
      // The machine deletes the job's fields, but these may have been written after it did.
      if (posted.aborts.length > 0 || posted.isRecalled) this.#outbox.erase(...Field.ofJob(job));
    }
    const explained = messages.map((message) => withModuleAdvice(message, host));
    posted.sender.receive(posted.chunk, explained, isFinished);
    if (ending && !isFinished) this.#end(job, posted, ending, header);
  }

  #end(job: number, posted: Posted, ending: Ending, header: ReportHeader): void {
    if (ending.kind === "incomplete") {
      // An old machine that joined since the last heartbeat cannot open the chunk, and says only that it is incomplete.
      if ((header.format ?? FIRST_FORMAT) < posted.format) this.#refuse(job, this.#outdatedMachine(posted));
      else this.vanished(job);
    } else if (ending.kind === "timeout") this.#fail(job, { kind: "timeout" });
    else if (ending.kind === "crashed") {
      const cause = header.packet && unpackOne(header.packet, PLAIN);
      this.#fail(job, { kind: "crashed", exit: { exitCode: ending.exitCode, signal: ending.signal, cause } });
    } else if (ending.kind === "displaced") {
      const cause = new Error("Its process was replaced, since another task blocked it");
      this.#fail(job, { kind: "lost", exit: { exitCode: null, signal: null, cause } });
    } else {
      // No item has started, so another machine may run them. The registry fails the work if no machine can start.
      this.#registry.startFailed(header.worker, header.host, startError(header, this.#definitions.setup));
      this.#handBack(job);
    }
  }

  #outdatedMachine({ format }: Posted): Error {
    return new Error(
      `Cannot run this work on queue "${this.#queue}": it needs message format ${format}, and a worker there reads only format ${FIRST_FORMAT}. Install this program's release of allcores on every worker of the queue, or start new workers on another queue`,
    );
  }

  #lose(job: number, how: string): void {
    const posted = this.#posted.get(job);
    if (!posted) return;
    const losses = (this.#losses.get(posted.itemsKey) ?? 0) + 1;
    this.#losses.set(posted.itemsKey, losses);
    const cause = new Error(`The cluster lost its chunk${losses === 1 ? "" : ` ${losses} times`}: ${how}`);
    this.#fail(job, { kind: losses < MOST_LOSSES ? "lost" : "crashed", exit: { exitCode: null, signal: null, cause } });
  }

  /** The engine decides whether the chunk's unreported items run again. */
  #fail(job: number, failure: ChunkFailure): void {
    const posted = this.#posted.get(job);
    this.withdraw(job);
    posted?.sender.failed(posted.chunk, failure);
  }

  #handBack(job: number): void {
    this.#endWith(job, { kind: "returned", chunk: job, offset: 0 });
  }

  /** The engine fails the whole call with this error. */
  #refuse(job: number, error: unknown): void {
    this.#endWith(job, { kind: "refused", chunk: job, packet: packThrown(error, PLAIN) });
  }

  #endWith(job: number, message: FromWorker): void {
    const posted = this.#posted.get(job);
    this.withdraw(job);
    posted?.sender.receive(posted.chunk, [message], true);
  }

  #remove(job: number): boolean {
    const posted = this.#posted.get(job);
    if (posted) this.#definitions.release(posted.functionId);
    return this.#posted.delete(job);
  }
}

function print(messages: FromWorker[]): void {
  for (const message of messages) {
    if (message.kind !== "output") continue;
    writeNow(message.stream, unpackOne(message.packet, PLAIN) as string | Uint8Array);
  }
}

function withModuleAdvice(message: FromWorker, host: string): FromWorker {
  if (message.kind !== "refused") return message;
  const error = unpackOne(message.packet, PLAIN);
  return explainMissingModule(error, host) ? { ...message, packet: packThrown(error, PLAIN) } : message;
}
