import type { Redis } from "ioredis";
import { folderUrl, machineName } from "../../../runtime/hosts/command.ts";
import { fromBase64, randomId } from "../../../runtime/hosts/signing.ts";
import { printable, shorten } from "../../base/text.ts";
import type { ClusterConfig } from "../config.ts";
import { connect, hangUp, within } from "../connect.ts";
import { Rejection } from "../envelope.ts";
import { Place } from "../names.ts";
import { loadPeers, type Peers } from "../peers.ts";
import { announce } from "../presence.ts";
import type { Notice, Presence, Ticket } from "../protocol.ts";
import { HEARTBEAT_MS } from "../timing.ts";
import { ClientSession, type MachineContext } from "./client_session.ts";
import { Cores } from "./cores.ts";
import { JobFetcher } from "./job_fetcher.ts";

type Log = (line: string) => void;

/** One `allcores worker`: it takes jobs from the queue, checks them, and runs them on this machine's cores. */
export class Machine {
  readonly #machine: MachineContext;
  readonly #subscriber: Redis;
  readonly #fetcher: JobFetcher;
  readonly #log: Log;
  readonly #presence: string;
  readonly #clients = new Map<string, ClientSession>();
  /** Jobs whose chunk is being fetched. Each has a core set aside. */
  #arriving = 0;
  #heartbeatTimer: ReturnType<typeof setInterval> | undefined;
  #isBeating = false;
  #isLeaving = false;
  #isConnected = true;
  #lastError = "";

  /** Resolves once it is taking jobs. */
  static async start(config: ClusterConfig, cores: number, log: Log): Promise<Machine> {
    const peers = await loadPeers();
    const redis = await connect(peers, config.address, () => true);
    const machine = new Machine(config, cores, log, peers, redis, await connect(peers, config.address, () => true));
    await machine.#open().catch((error) => {
      throw new Error(`Cannot use Redis at ${config.address}: ${config.address.explain(error)}`);
    });
    return machine;
  }

  private constructor(config: ClusterConfig, count: number, log: Log, peers: Peers, redis: Redis, subscriber: Redis) {
    const presence: Presence = { id: randomId(), cores: count };
    const cores = new Cores(count, () => this.#fetcher.wake());
    const error = (cause: unknown): void => this.#logError(cause);
    const refuse = (what: string, why: Rejection): void => log(`Refused ${printable(shorten(what, 200))}: ${why}.`);
    this.#log = log;
    this.#subscriber = subscriber;
    this.#presence = config.envelopes.seal(Place.presence, [presence]).toString("base64");
    this.#machine = {
      config,
      redis,
      cores,
      worker: presence.id,
      host: machineName(),
      root: folderUrl(),
      refuse,
      error,
    };
    this.#fetcher = new JobFetcher(peers, redis, config.keys, {
      room: () => cores.room - this.#arriving,
      job: (id, data, hasStalled) => this.#serve(id, data, hasStalled),
      error,
    });
  }

  /** Finishes the chunks that it has, and takes no more. */
  async stop(): Promise<void> {
    const { redis, config } = this.#machine;
    this.#isLeaving = true;
    redis.zrem(config.keys.workers, this.#presence).catch(this.#machine.error);
    await this.#fetcher.stopFetching();
    await Promise.all([...this.#clients.values()].map((client) => client.finish()));
    await this.#fetcher.close();
    clearInterval(this.#heartbeatTimer);
    for (const client of this.#clients.values()) client.close();
    await within(HEARTBEAT_MS, redis.ping());
    redis.removeAllListeners("close");
    await Promise.all([redis, this.#subscriber].map(hangUp));
  }

  async #open(): Promise<void> {
    const { redis, config } = this.#machine;
    redis.on("close", () => this.#noteConnection(false));
    redis.on("ready", () => this.#noteConnection(true));
    this.#subscriber.on("messageBuffer", (_channel, envelope) => this.#obey(envelope));
    await this.#subscriber.subscribe(config.keys.notices);
    await this.#fetcher.start();
    await announce(redis, config.keys.workers, this.#presence);
    this.#heartbeatTimer = setInterval(() => void this.#heartbeat(), HEARTBEAT_MS);
  }

  async #serve(id: string, data: unknown, hasStalled: boolean): Promise<void> {
    const { config, refuse } = this.#machine;
    const envelope = fromBase64(typeof data === "string" ? data : "");
    const contents = config.envelopes.open<[Ticket]>(Place.ticket(id), envelope);
    if (contents instanceof Rejection) return refuse(`job ${id}`, contents);
    const [{ session, job }] = contents;
    const client = this.#clients.get(session) ?? new ClientSession(session, this.#machine);
    this.#clients.set(session, client);
    this.#arriving++;
    const active = await client.admit(job, hasStalled);
    this.#arriving--;
    this.#fetcher.wake();
    await active.over;
  }

  #obey(envelope: Uint8Array): void {
    const notices = this.#machine.config.envelopes.open<Notice[]>(Place.notices, envelope);
    if (notices instanceof Rejection) {
      this.#machine.refuse("a notice", notices);
      return;
    }
    for (const notice of notices) {
      const client = this.#clients.get(notice.session);
      if (notice.kind === "abort") client?.abort(notice.job, notice);
      else if (notice.kind === "withdraw") client?.withdraw(notice.job, notice.packet);
      else client?.close();
    }
  }

  async #heartbeat(): Promise<void> {
    // During an outage the first heartbeat waits for Redis, and no more pile up behind it.
    if (this.#isBeating) return;
    this.#isBeating = true;
    const { redis, config, error } = this.#machine;
    for (const [session, client] of this.#clients) if (client.isUnused) this.#clients.delete(session);
    await Promise.all([
      this.#isLeaving || announce(redis, config.keys.workers, this.#presence),
      this.#fetcher.renewLocks(),
      ...[...this.#clients.values()].map((client) => client.sweep()),
    ]).catch(error);
    this.#isBeating = false;
  }

  #noteConnection(isConnected: boolean): void {
    if (isConnected === this.#isConnected) return;
    this.#isConnected = isConnected;
    const { address } = this.#machine.config;
    this.#log(isConnected ? `Redis at ${address} is back.` : `Lost Redis at ${address}. Trying until it is back.`);
    if (isConnected) void this.#heartbeat();
  }

  /** Says a thing once, not at every attempt. */
  #logError(error: unknown): void {
    const text = this.#machine.config.address.explain(error);
    if (text !== this.#lastError) this.#log(`Error: ${printable(text)}.`);
    this.#lastError = text;
  }
}
