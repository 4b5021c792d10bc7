import type { Redis } from "ioredis";
import { folderUrl, machineName } from "../../../runtime/hosts/command.ts";
import { fromBase64, randomId } from "../../../runtime/hosts/signing.ts";
import { printable, shorten } from "../../base/text.ts";
import { connect, hangUp, within } from "../connect.ts";
import { Rejection } from "../envelope.ts";
import { Place } from "../names.ts";
import { loadPeers, type Peers } from "../peers.ts";
import { announce } from "../presence.ts";
import type { Notice, Presence, Ticket } from "../protocol.ts";
import type { Site } from "../site.ts";
import { BEAT_MS } from "../timing.ts";
import { Cores } from "./cores.ts";
import { Intake } from "./intake.ts";
import { type Premises, Tenant } from "./tenant.ts";

type Log = (line: string) => void;

/** One `allcores worker`: it takes jobs from the queue, checks them, and runs them on this machine's cores. */
export class Machine {
  readonly #premises: Premises;
  readonly #subscriber: Redis;
  readonly #intake: Intake;
  readonly #log: Log;
  readonly #presence: string;
  readonly #tenants = new Map<string, Tenant>();
  /** Jobs whose chunk is being fetched. Each has a core set aside. */
  #arriving = 0;
  #beatTimer: ReturnType<typeof setInterval> | undefined;
  #isBeating = false;
  #isLeaving = false;
  #isConnected = true;
  #lastError = "";

  /** Resolves once it is taking jobs. */
  static async start(site: Site, cores: number, log: Log): Promise<Machine> {
    const peers = await loadPeers();
    const redis = await connect(peers, site.address, () => true);
    const machine = new Machine(site, cores, log, peers, redis, await connect(peers, site.address, () => true));
    await machine.#open().catch((error) => {
      throw new Error(`Cannot use Redis at ${site.address}: ${site.address.explain(error)}`);
    });
    return machine;
  }

  private constructor(site: Site, count: number, log: Log, peers: Peers, redis: Redis, subscriber: Redis) {
    const presence: Presence = { id: randomId(), cores: count };
    const cores = new Cores(count, () => this.#intake.wake());
    const error = (cause: unknown): void => this.#logError(cause);
    const refuse = (what: string, why: Rejection): void => log(`Refused ${printable(shorten(what, 200))}: ${why}.`);
    this.#log = log;
    this.#subscriber = subscriber;
    this.#presence = site.envelopes.seal(Place.presence, [presence]).toString("base64");
    this.#premises = { site, redis, cores, worker: presence.id, host: machineName(), root: folderUrl(), refuse, error };
    this.#intake = new Intake(peers, redis, site.keys, {
      room: () => cores.room - this.#arriving,
      job: (id, data, hasStalled) => this.#serve(id, data, hasStalled),
      error,
    });
  }

  /** Finishes the chunks that it has, and takes no more. */
  async stop(): Promise<void> {
    const { redis, site } = this.#premises;
    this.#isLeaving = true;
    redis.zrem(site.keys.workers, this.#presence).catch(this.#premises.error);
    await this.#intake.stopFetching();
    await Promise.all([...this.#tenants.values()].map((tenant) => tenant.finish()));
    await this.#intake.close();
    clearInterval(this.#beatTimer);
    for (const tenant of this.#tenants.values()) tenant.close();
    await within(BEAT_MS, redis.ping());
    redis.removeAllListeners("close");
    await Promise.all([redis, this.#subscriber].map(hangUp));
  }

  async #open(): Promise<void> {
    const { redis, site } = this.#premises;
    redis.on("close", () => this.#noteConnection(false));
    redis.on("ready", () => this.#noteConnection(true));
    this.#subscriber.on("messageBuffer", (_channel, envelope) => this.#obey(envelope));
    await this.#subscriber.subscribe(site.keys.notices);
    await this.#intake.start();
    await announce(redis, site.keys.workers, this.#presence);
    this.#beatTimer = setInterval(() => void this.#beat(), BEAT_MS);
  }

  async #serve(id: string, data: unknown, hasStalled: boolean): Promise<void> {
    const { site, refuse } = this.#premises;
    const envelope = fromBase64(typeof data === "string" ? data : "");
    const contents = site.envelopes.open<[Ticket]>(Place.ticket(id), envelope);
    if (contents instanceof Rejection) return refuse(`job ${id}`, contents);
    const [{ session, job }] = contents;
    const tenant = this.#tenants.get(session) ?? new Tenant(session, this.#premises);
    this.#tenants.set(session, tenant);
    this.#arriving++;
    const delivery = await tenant.admit(job, hasStalled);
    this.#arriving--;
    this.#intake.wake();
    await delivery.over;
  }

  #obey(envelope: Uint8Array): void {
    const notices = this.#premises.site.envelopes.open<Notice[]>(Place.notices, envelope);
    if (notices instanceof Rejection) {
      this.#premises.refuse("a notice", notices);
      return;
    }
    for (const notice of notices) {
      const tenant = this.#tenants.get(notice.session);
      if (notice.kind === "abort") tenant?.abort(notice.job, notice);
      else if (notice.kind === "withdraw") tenant?.withdraw(notice.job, notice.packet);
      else tenant?.close();
    }
  }

  async #beat(): Promise<void> {
    // During an outage the first beat waits for Redis, and no more pile up behind it.
    if (this.#isBeating) return;
    this.#isBeating = true;
    const { redis, site, error } = this.#premises;
    for (const [session, tenant] of this.#tenants) if (tenant.isVacant) this.#tenants.delete(session);
    await Promise.all([
      this.#isLeaving || announce(redis, site.keys.workers, this.#presence),
      this.#intake.renewLocks(),
      ...[...this.#tenants.values()].map((tenant) => tenant.sweep()),
    ]).catch(error);
    this.#isBeating = false;
  }

  #noteConnection(isConnected: boolean): void {
    if (isConnected === this.#isConnected) return;
    this.#isConnected = isConnected;
    const { address } = this.#premises.site;
    this.#log(isConnected ? `Redis at ${address} is back.` : `Lost Redis at ${address}. Trying until it is back.`);
    if (isConnected) void this.#beat();
  }

  /** Says a thing once, not at every attempt. */
  #logError(error: unknown): void {
    const text = this.#premises.site.address.explain(error);
    if (text !== this.#lastError) this.#log(`Error: ${printable(text)}.`);
    this.#lastError = text;
  }
}
