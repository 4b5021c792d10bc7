import type { ChunkFailure, PoolControl, WorkerSpec } from "../../../runtime/adapter.ts";
import { plainContext } from "../../codec/context.ts";
import type { Packet } from "../../codec/packet.ts";
import { unpackOne } from "../../codec/reader.ts";
import { packThrown } from "../../codec/writer.ts";
import { printTaskOutput } from "../../monitor/output.ts";
import { type FromWorker, type Run, RunFlag, type Start } from "../../protocol/messages.ts";
import type { ClusterConfig } from "../config.ts";
import { explainMissingModule } from "../module_paths.ts";
import { Field } from "../names.ts";
import type { Ending, ItemAbort, Report, ReportHeader, Setup, StoredChunk } from "../protocol.ts";
import { DefinitionStore } from "./definition_store.ts";
import { Outbox } from "./outbox.ts";
import type { RedisConnections } from "./redis_connections.ts";

const PLAIN = plainContext(false);
/** Chance does not lose the same chunk this often: it takes its machine down, or something keeps altering it. */
const MOST_LOSSES = 5;

/** Whoever posted a chunk, and hears what becomes of it. */
export interface Sender {
  receive(chunk: number, messages: FromWorker[], isLast: boolean): void;
  mishap(chunk: number, mishap: ChunkFailure): void;
}

interface Posted {
  sender: Sender;
  chunk: number;
  routine: number;
  start: number;
  /** The `generation` in which it was posted. */
  generation: number;
  isInRedis: boolean;
  /** Whose report comes next, and with which number. */
  worker: string | undefined;
  sequence: number;
  aborts: ItemAbort[];
}

/** The chunks that a pool has out in the cluster. Each ends exactly once: reported in full, withdrawn, or lost. */
export class PostedChunks {
  readonly definitions: DefinitionStore;
  readonly outbox: Outbox;
  readonly #session: string;
  readonly #posted = new Map<number, Posted>();
  readonly #losses = new Map<string, number>();
  /** The fields that Redis is taken to have. */
  readonly #stored = new Set<string>();
  /** Counts the times that Redis turned out to have lost some. */
  #generation = 0;
  #start: Start | undefined;
  #setup: Setup = {};
  #lastJob = 0;

  constructor(config: ClusterConfig, session: string, root: string, connections: RedisConnections, pool: PoolControl) {
    this.#session = session;
    this.definitions = new DefinitionStore(root, (id) => {
      if (this.#stored.delete(Field.definition(id))) this.outbox.erase(Field.definition(id));
    });
    this.outbox = new Outbox(config, session, connections, {
      posted: (jobs) => {
        for (const posted of jobs.flatMap((job) => this.#posted.get(job) ?? [])) posted.isInRedis = true;
      },
      refused: (error) =>
        pool.fail(new Error(`Cannot use Redis at ${config.address}: ${config.address.explain(error)}`)),
    });
  }

  /** The jobs that Redis must have, unless their last report is in the inbox. */
  get jobsInRedis(): number[] {
    return [...this.#posted].flatMap(([job, { isInRedis }]) => (isInRedis ? [job] : []));
  }

  /** Every lane of a pool is started alike, so the first stands for all. */
  setStart(start: Start, { env, maxMemoryMb }: WorkerSpec): void {
    if (this.#start) return;
    this.#start = start;
    this.#setup = { env, maxMemoryMb };
  }

  setInit(routine: number, timeout: number | undefined): void {
    if (this.#setup.init) return;
    this.definitions.hold(routine);
    this.#setup.init = {
      routine,
      needs: this.definitions.needsOf(routine),
      timeout: Number.isFinite(timeout) ? timeout : undefined,
    };
  }

  /** Gives the job's number. */
  post(run: Run, sender: Sender): number {
    const job = ++this.#lastJob;
    const { chunk, routine, start } = run;
    const needs = this.definitions.needsOf(routine);
    const generation = this.#generation;
    this.definitions.hold(routine);
    this.#posted.set(job, {
      sender,
      chunk,
      routine,
      start,
      generation,
      isInRedis: false,
      worker: undefined,
      sequence: 0,
      aborts: [],
    });
    try {
      this.#storeOnce(Field.setup, [this.#setup, this.#start as Start]);
      for (const id of [...(this.#setup.init?.needs ?? []), ...needs]) {
        this.#storeOnce(Field.definition(id), [this.definitions.get(id)]);
      }
      const stored: StoredChunk = [
        { needs, alone: (run.flags & RunFlag.alone) !== 0 },
        { ...run, chunk: job },
      ];
      this.outbox.store(Field.chunk(job), stored);
      this.outbox.post(job, run.priority ?? 0);
    } catch (tooLarge) {
      const refusal: FromWorker = { kind: "refused", chunk, packet: packThrown(tooLarge, PLAIN) };
      queueMicrotask(() => this.#remove(job)?.sender.receive(chunk, [refusal], true));
    }
    return job;
  }

  abortItem(job: number, abort: ItemAbort): void {
    const posted = this.#posted.get(job);
    if (!posted) return;
    posted.aborts.push(abort);
    this.outbox.store(Field.aborts(job), posted.aborts);
    this.outbox.notify({ kind: "abort", session: this.#session, job, ...abort });
  }

  /** Its sender hears no more of it. */
  withdraw(job: number, packet?: Packet): void {
    if (this.#remove(job) && this.outbox.withdraw(job)) {
      this.outbox.notify({ kind: "withdraw", session: this.#session, job, packet });
    }
  }

  withdrawAll(): void {
    for (const job of this.#posted.keys()) this.withdraw(job);
  }

  receive([header, ...messages]: Report): void {
    const { job, worker, sequence, ending, host } = header;
    if (job === undefined) {
      print(messages);
      return;
    }
    const posted = this.#posted.get(job);
    if (!posted) return;
    if (ending?.kind === "stalled") {
      this.#lose(job, "its machine went silent");
      return;
    }
    // A reconnection can repeat a report, and a Redis restored from a snapshot can give a job to a second worker.
    posted.worker ??= worker;
    if (worker !== posted.worker || sequence < posted.sequence) return;
    if (sequence > posted.sequence++) {
      this.#lose(job, "one of its reports was lost");
      return;
    }

    const isFinished = ending?.kind === "finished";
    if (isFinished) {
      this.#remove(job);
      if (this.#losses.size > 0) this.#losses.delete(lossKey(posted));
      if (posted.aborts.length > 0) this.outbox.erase(Field.aborts(job));
    }
    posted.sender.receive(
      posted.chunk,
      messages.map((message) => explained(message, host)),
      isFinished,
    );
    if (!isFinished && ending) this.#end(job, ending, header);
  }

  /** For a job that Redis no longer has in full. What it needs is stored afresh with the next chunk. */
  vanish(job: number): void {
    if (this.#posted.get(job)?.generation === this.#generation) this.forgetStored();
    this.#lose(job, "its job vanished from Redis, or was altered there");
  }

  forgetStored(): void {
    this.#generation++;
    this.#stored.clear();
  }

  #lose(job: number, how: string): void {
    const posted = this.#posted.get(job);
    if (!posted) return;
    const losses = (this.#losses.get(lossKey(posted)) ?? 0) + 1;
    this.#losses.set(lossKey(posted), losses);
    const cause = new Error(
      losses === 1 ? `The cluster lost its chunk: ${how}` : `The cluster lost its chunk ${losses} times: ${how}`,
    );
    this.#fail(job, { kind: losses < MOST_LOSSES ? "lost" : "crashed", exit: { exitCode: null, signal: null, cause } });
  }

  #end(job: number, ending: Ending, { packet, host }: ReportHeader): void {
    if (ending.kind === "incomplete") this.vanish(job);
    else if (ending.kind === "timeout" || ending.kind === "init-timeout") this.#fail(job, { kind: ending.kind });
    else if (ending.kind === "crashed" || ending.kind === "unstarted") {
      const { exitCode, signal } = ending;
      // A signal from outside says nothing about whether the next process can start.
      const kind = signal === null ? ending.kind : "crashed";
      this.#fail(job, { kind, exit: { exitCode, signal, cause: packet && unpackOne(packet, PLAIN) } });
    } else if (ending.kind === "displaced") {
      const cause = new Error("Its process was replaced, since another task blocked it");
      this.#fail(job, { kind: "lost", exit: { exitCode: null, signal: null, cause } });
    } else {
      const posted = this.#remove(job);
      const refusal = explained({ kind: "refused", chunk: job, packet: packet as Packet }, host);
      posted?.sender.receive(posted.chunk, [refusal], true);
    }
  }

  /** The engine decides what becomes of the chunk's unreported items. */
  #fail(job: number, mishap: ChunkFailure): void {
    const posted = this.#posted.get(job);
    this.withdraw(job);
    posted?.sender.mishap(posted.chunk, mishap);
  }

  #remove(job: number): Posted | undefined {
    const posted = this.#posted.get(job);
    if (this.#posted.delete(job)) this.definitions.release((posted as Posted).routine);
    return posted;
  }

  #storeOnce(field: string, messages: object[]): void {
    if (this.#stored.has(field)) return;
    this.outbox.store(field, messages);
    this.#stored.add(field);
  }
}

function lossKey({ routine, start }: Posted): string {
  return `${routine}:${start}`;
}

function print(messages: FromWorker[]): void {
  for (const message of messages) {
    if (message.kind === "output")
      printTaskOutput(message.stream, unpackOne(message.packet, PLAIN) as string | Uint8Array);
  }
}

function explained(message: FromWorker, host: string): FromWorker {
  if (message.kind !== "refused") return message;
  const error = unpackOne(message.packet, PLAIN);
  return explainMissingModule(error, host) ? { ...message, packet: packThrown(error, PLAIN) } : message;
}
