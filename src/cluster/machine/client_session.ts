import type { Redis } from "ioredis";
import { plainContext } from "../../codec/context.ts";
import type { Packet } from "../../codec/packet.ts";
import { packThrown } from "../../codec/writer.ts";
import type { FromWorker } from "../../protocol/messages.ts";
import type { ClusterConfig } from "../config.ts";
import { gatherWrites } from "../connect.ts";
import { Rejection } from "../envelope.ts";
import { resolvedFrom } from "../module_paths.ts";
import { Field, Place } from "../names.ts";
import type { Definition, ItemAbort, Report, StoredChunk, StoredSetup } from "../protocol.ts";
import { SESSION_MS } from "../timing.ts";
import { ActiveJob, type Reply } from "./active_job.ts";
import type { Cores } from "./cores.ts";
import type { ProcessSetup, WorkerProcess } from "./worker_process.ts";

/** Follows a report: an inbox whose pool has closed must not come back to life. The arguments are fields to delete. */
const TIDY = `if #ARGV > 0 then redis.call("HDEL", KEYS[1], unpack(ARGV)) end
if redis.call("EXISTS", KEYS[1]) == 1 then redis.call("PEXPIRE", KEYS[2], ${SESSION_MS}) else redis.call("DEL", KEYS[2]) end`;

const ABSENT = `local absent = {}
for _, field in ipairs(ARGV) do
  if redis.call("HEXISTS", KEYS[1], field) == 0 then absent[#absent + 1] = field end
end
return absent`;

/** What all clients of one machine share. */
export interface MachineContext {
  config: ClusterConfig;
  redis: Redis;
  cores: Cores;
  worker: string;
  host: string;
  /** The working folder, as a URL. */
  root: string;
  refuse(what: string, rejection: Rejection): void;
  error(error: unknown): void;
}

/** A field that a chunk needs is not there, or not as it was signed. */
class Incomplete extends Error {}

/** One client pool, as a machine knows it: what it has stored, fetched once, and its jobs that are here. */
export class ClientSession {
  readonly #session: string;
  readonly #machine: MachineContext;
  readonly #key: string;
  readonly #jobs = new Map<number, ActiveJob>();
  readonly #definitions = new Map<number, Promise<Definition>>();
  #processSetup: Promise<ProcessSetup> | undefined;
  #isSweeping = false;

  constructor(session: string, machine: MachineContext) {
    this.#session = session;
    this.#machine = machine;
    this.#key = machine.config.keys.session(session);
  }

  get isUnused(): boolean {
    return this.#jobs.size === 0 && this.#processes.length === 0;
  }

  get #processes(): WorkerProcess[] {
    return this.#machine.cores.processesOf(this.#session);
  }

  /** Resolves once every job that is here now is over. */
  async finish(): Promise<void> {
    await Promise.all([...this.#jobs.values()].map(({ over }) => over));
  }

  /** Resolves once the chunk is with the cores, or will not run. */
  async admit(job: number, hasStalled: boolean): Promise<ActiveJob> {
    const known = this.#jobs.get(job);
    if (known) return known;
    const active = new ActiveJob(job, this.#reply);
    this.#jobs.set(job, active);
    void active.over.then(() => this.#jobs.delete(job));
    // Only the client knows which of its items have been reported, so it is the one to send the rest again.
    if (hasStalled) active.end({ kind: "stalled" });
    else {
      await this.#load(active).catch((error) => {
        if (!(error instanceof Incomplete)) this.#machine.error(error);
        active.end({ kind: "incomplete" });
      });
    }
    return active;
  }

  abort(job: number, abort: ItemAbort): void {
    const child = this.#processes.find((each) => each.holds(job));
    if (child) child.abort(job, abort);
    else this.#jobs.get(job)?.earlyAborts.push(abort);
  }

  withdraw(job: number, reason?: Packet): void {
    const active = this.#jobs.get(job);
    if (!active || active.isOver) return;
    const child = this.#processes.find((each) => each.holds(job));
    // Nothing more is reported: a task's answer to being stopped is not its result.
    active.isOver = true;
    if (child) child.withdraw(job, reason);
    else active.abandon();
  }

  close(): void {
    for (const active of this.#jobs.values()) active.abandon();
    for (const child of this.#processes) child.close();
    this.#definitions.clear();
    this.#processSetup = undefined;
  }

  /** Lets go of whatever the client no longer has in Redis, whether it deleted it, died, or Redis lost it. */
  async sweep(): Promise<void> {
    if (this.#isSweeping) return;
    this.#isSweeping = true;
    const [jobs, ids] = [[...this.#jobs.keys()], [...this.#definitions.keys()]];
    const fields = [Field.setup, ...jobs.map(Field.chunk), ...ids.map(Field.definition)];
    try {
      const absent = new Set((await this.#machine.redis.eval(ABSENT, 1, [this.#key, ...fields])) as string[]);
      if (absent.has(Field.setup)) return this.close();
      for (const job of jobs) if (absent.has(Field.chunk(job))) this.withdraw(job);
      for (const id of ids.filter((each) => absent.has(Field.definition(each)))) {
        this.#definitions.delete(id);
        for (const child of this.#processes) child.forget(id);
      }
    } catch (error) {
      this.#machine.error(error);
    } finally {
      this.#isSweeping = false;
    }
  }

  async #load(active: ActiveJob): Promise<void> {
    const fields = [Field.chunk(active.job), Field.aborts(active.job)];
    const [chunk, aborts] = await this.#machine.redis.hmgetBuffer(this.#key, ...fields);
    const [{ needs, alone }, run] = this.#open<StoredChunk>(fields[0], chunk);
    if (aborts) active.earlyAborts.push(...this.#open<ItemAbort[]>(fields[1], aborts));
    // A stream of calls with large scopes would otherwise pile up here between two beats.
    if (needs.some((id) => !this.#definitions.has(id))) void this.sweep();
    this.#processSetup ??= this.#fetchProcessSetup();
    const [processSetup, definitions] = await Promise.all([this.#processSetup, this.#definitionsOf(needs)]);
    const load = { run, alone, definitions };
    this.#machine.cores.add({ session: this.#session, active, load, processSetup, output: this.#output });
  }

  async #fetchProcessSetup(): Promise<ProcessSetup> {
    try {
      const [setup, start] = await this.#fetch<StoredSetup>(Field.setup);
      return { setup, start, initDefinitions: await this.#definitionsOf(setup.init?.needs ?? []) };
    } catch (error) {
      this.#processSetup = undefined;
      throw error;
    }
  }

  #definitionsOf(ids: number[]): Promise<Definition[]> {
    for (const id of ids) if (!this.#definitions.has(id)) this.#definitions.set(id, this.#fetchDefinition(id));
    return Promise.all(ids.map((id) => this.#definitions.get(id) as Promise<Definition>));
  }

  async #fetchDefinition(id: number): Promise<Definition> {
    try {
      const [definition] = await this.#fetch<[Definition]>(Field.definition(id));
      if (definition.kind === "define") return definition;
      return { ...definition, program: resolvedFrom(this.#machine.root, definition.program) };
    } catch (error) {
      this.#definitions.delete(id);
      throw error;
    }
  }

  async #fetch<T extends object[]>(field: string): Promise<T> {
    return this.#open<T>(field, await this.#machine.redis.hgetBuffer(this.#key, field));
  }

  #open<T extends object[]>(field: string, envelope: Uint8Array | null): T {
    if (!envelope) throw new Incomplete();
    const contents = this.#machine.config.envelopes.open<T>(Place.field(this.#session, field), envelope);
    if (!(contents instanceof Rejection)) return contents;
    this.#machine.refuse(`${field} of ${this.#key}`, contents);
    throw new Incomplete();
  }

  readonly #output = (messages: FromWorker[]): void => this.#reply({ sequence: 0 }, messages);

  readonly #reply: Reply = (header, messages) => {
    const { redis, config, worker, host, error } = this.#machine;
    const { job, ending } = header;
    const seal = (report: Report): Buffer => config.envelopes.seal(Place.inbox(this.#session), report);
    let envelope: Buffer;
    try {
      envelope = seal([{ ...header, worker, host }, ...messages]);
    } catch (tooLarge) {
      if (job === undefined) return error(tooLarge);
      const packet = packThrown(tooLarge, plainContext(false));
      envelope = seal([
        { ...header, worker, host },
        { kind: "refused", chunk: job, packet },
      ]);
    }
    const inbox = config.keys.inbox(this.#session);
    const spent = ending && job !== undefined ? [Field.chunk(job), Field.aborts(job)] : [];
    gatherWrites(redis);
    Promise.all([redis.rpush(inbox, envelope), redis.eval(TIDY, 2, this.#key, inbox, ...spent)]).catch(error);
  };
}
