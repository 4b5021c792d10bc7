import type { Redis } from "ioredis";
import { plainContext } from "../../codec/context.ts";
import type { Packet } from "../../codec/packet.ts";
import { packThrown } from "../../codec/writer.ts";
import type { FromWorker } from "../../protocol/messages.ts";
import { gatherWrites } from "../connect.ts";
import { Rejection } from "../envelope.ts";
import { resolvedFrom } from "../module_paths.ts";
import { Field, Place } from "../names.ts";
import type { Definition, ItemAbort, Report, StoredChunk, StoredSetup } from "../protocol.ts";
import type { Site } from "../site.ts";
import { SESSION_MS } from "../timing.ts";
import type { Cores } from "./cores.ts";
import { Delivery, type Reply } from "./delivery.ts";
import type { Blueprint, Seat } from "./seat.ts";

/** Follows a report: an inbox whose pool has closed must not come back to life. The arguments are fields to delete. */
const TIDY = `if #ARGV > 0 then redis.call("HDEL", KEYS[1], unpack(ARGV)) end
if redis.call("EXISTS", KEYS[1]) == 1 then redis.call("PEXPIRE", KEYS[2], ${SESSION_MS}) else redis.call("DEL", KEYS[2]) end`;

const ABSENT = `local absent = {}
for _, field in ipairs(ARGV) do
  if redis.call("HEXISTS", KEYS[1], field) == 0 then absent[#absent + 1] = field end
end
return absent`;

/** What all tenants of one machine share. */
export interface Premises {
  site: Site;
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
export class Tenant {
  readonly #session: string;
  readonly #premises: Premises;
  readonly #key: string;
  readonly #deliveries = new Map<number, Delivery>();
  readonly #definitions = new Map<number, Promise<Definition>>();
  #blueprint: Promise<Blueprint> | undefined;
  #isSweeping = false;

  constructor(session: string, premises: Premises) {
    this.#session = session;
    this.#premises = premises;
    this.#key = premises.site.keys.session(session);
  }

  get isVacant(): boolean {
    return this.#deliveries.size === 0 && this.#seats.length === 0;
  }

  get #seats(): Seat[] {
    return this.#premises.cores.seatsOf(this.#session);
  }

  /** Resolves once every job that is here now is over. */
  async finish(): Promise<void> {
    await Promise.all([...this.#deliveries.values()].map(({ over }) => over));
  }

  /** Resolves once the chunk is with the cores, or will not run. */
  async admit(job: number, hasStalled: boolean): Promise<Delivery> {
    const known = this.#deliveries.get(job);
    if (known) return known;
    const delivery = new Delivery(job, this.#reply);
    this.#deliveries.set(job, delivery);
    void delivery.over.then(() => this.#deliveries.delete(job));
    // Only the client knows which of its items have been reported, so it is the one to send the rest again.
    if (hasStalled) delivery.end({ kind: "stalled" });
    else {
      await this.#load(delivery).catch((error) => {
        if (!(error instanceof Incomplete)) this.#premises.error(error);
        delivery.end({ kind: "incomplete" });
      });
    }
    return delivery;
  }

  abort(job: number, abort: ItemAbort): void {
    const seat = this.#seats.find((each) => each.holds(job));
    if (seat) seat.abort(job, abort);
    else this.#deliveries.get(job)?.earlyAborts.push(abort);
  }

  withdraw(job: number, reason?: Packet): void {
    const delivery = this.#deliveries.get(job);
    if (!delivery || delivery.isOver) return;
    const seat = this.#seats.find((each) => each.holds(job));
    // Nothing more is reported: a task's answer to being stopped is not its result.
    delivery.isOver = true;
    if (seat) seat.withdraw(job, reason);
    else delivery.abandon();
  }

  close(): void {
    for (const delivery of this.#deliveries.values()) delivery.abandon();
    for (const seat of this.#seats) seat.close();
    this.#definitions.clear();
    this.#blueprint = undefined;
  }

  /** Lets go of whatever the client no longer has in Redis, whether it deleted it, died, or Redis lost it. */
  async sweep(): Promise<void> {
    if (this.#isSweeping) return;
    this.#isSweeping = true;
    const [jobs, ids] = [[...this.#deliveries.keys()], [...this.#definitions.keys()]];
    const fields = [Field.setup, ...jobs.map(Field.chunk), ...ids.map(Field.definition)];
    try {
      const absent = new Set((await this.#premises.redis.eval(ABSENT, 1, [this.#key, ...fields])) as string[]);
      if (absent.has(Field.setup)) return this.close();
      for (const job of jobs) if (absent.has(Field.chunk(job))) this.withdraw(job);
      for (const id of ids.filter((each) => absent.has(Field.definition(each)))) {
        this.#definitions.delete(id);
        for (const seat of this.#seats) seat.forget(id);
      }
    } catch (error) {
      this.#premises.error(error);
    } finally {
      this.#isSweeping = false;
    }
  }

  async #load(delivery: Delivery): Promise<void> {
    const fields = [Field.chunk(delivery.job), Field.aborts(delivery.job)];
    const [chunk, aborts] = await this.#premises.redis.hmgetBuffer(this.#key, ...fields);
    const [{ needs, alone }, run] = this.#open<StoredChunk>(fields[0], chunk);
    if (aborts) delivery.earlyAborts.push(...this.#open<ItemAbort[]>(fields[1], aborts));
    // A stream of calls with large scopes would otherwise pile up here between two beats.
    if (needs.some((id) => !this.#definitions.has(id))) void this.sweep();
    this.#blueprint ??= this.#fetchBlueprint();
    const [blueprint, definitions] = await Promise.all([this.#blueprint, this.#definitionsOf(needs)]);
    const load = { run, alone, definitions };
    this.#premises.cores.add({ session: this.#session, delivery, load, blueprint, output: this.#output });
  }

  async #fetchBlueprint(): Promise<Blueprint> {
    try {
      const [setup, start] = await this.#fetch<StoredSetup>(Field.setup);
      return { setup, start, initDefinitions: await this.#definitionsOf(setup.init?.needs ?? []) };
    } catch (error) {
      this.#blueprint = undefined;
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
      return { ...definition, program: resolvedFrom(this.#premises.root, definition.program) };
    } catch (error) {
      this.#definitions.delete(id);
      throw error;
    }
  }

  async #fetch<T extends object[]>(field: string): Promise<T> {
    return this.#open<T>(field, await this.#premises.redis.hgetBuffer(this.#key, field));
  }

  #open<T extends object[]>(field: string, envelope: Uint8Array | null): T {
    if (!envelope) throw new Incomplete();
    const contents = this.#premises.site.envelopes.open<T>(Place.field(this.#session, field), envelope);
    if (!(contents instanceof Rejection)) return contents;
    this.#premises.refuse(`${field} of ${this.#key}`, contents);
    throw new Incomplete();
  }

  readonly #output = (messages: FromWorker[]): void => this.#reply({ sequence: 0 }, messages);

  readonly #reply: Reply = (header, messages) => {
    const { redis, site, worker, host, error } = this.#premises;
    const { job, ending } = header;
    const seal = (report: Report): Buffer => site.envelopes.seal(Place.inbox(this.#session), report);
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
    const inbox = site.keys.inbox(this.#session);
    const spent = ending && job !== undefined ? [Field.chunk(job), Field.aborts(job)] : [];
    gatherWrites(redis);
    Promise.all([redis.rpush(inbox, envelope), redis.eval(TIDY, 2, this.#key, inbox, ...spent)]).catch(error);
  };
}
