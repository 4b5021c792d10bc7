import { folderUrl, machineName } from "../../../runtime/services/program.ts";
import { fromBase64, randomId } from "../../../runtime/services/signing.ts";
import type { ClusterConfig } from "../config.ts";
import { cannotUseRedis, connect, disconnect, within } from "../connect.ts";
import { Rejection } from "../envelope.ts";
import { NEWEST_FORMAT } from "../format.ts";
import { Place } from "../names.ts";
import { loadPeers, type Peers, type Redis } from "../peers.ts";
import { announce } from "../presence.ts";
import type { Presence, PublishedNotice, Ticket } from "../protocol.ts";
import { HEARTBEAT_MS } from "../timing.ts";
import { ClientSession } from "./client_session.ts";
import { Cores } from "./cores.ts";
import { JobFetcher } from "./job_fetcher.ts";
import { MachineLog } from "./machine_log.ts";
import type { MachineAccess } from "./session_store.ts";

/** One `allcores worker`: it takes jobs from the queue, checks them, and runs them on this machine's cores. */
export class Machine {
  readonly #access: MachineAccess;
  readonly #subscriber: Redis;
  readonly #cores: Cores;
  readonly #fetcher: JobFetcher;
  readonly #log: MachineLog;
  readonly #announcement: string;
  readonly #root = folderUrl();
  readonly #clients = new Map<string, ClientSession>();
  /** Jobs whose chunk is being fetched. A core is kept free for each. */
  #arriving = 0;
  #heartbeatTimer: ReturnType<typeof setInterval> | undefined;
  #isInHeartbeat = false;
  #isLeaving = false;

  /** Resolves once it is taking jobs. */
  static async start(config: ClusterConfig, cores: number, print: (line: string) => void): Promise<Machine> {
    const peers = await loadPeers();
    const log = new MachineLog(config.address, print);
    const open = (isLogged: boolean): Promise<Redis> =>
      connect(peers, config, { keepsTrying: () => true, lost: (why) => isLogged && log.lostRedis(why) });
    const machine = new Machine(config, cores, log, peers, await Promise.all([open(true), open(false), open(false)]));
    await machine.#open().catch((error) => Promise.reject(cannotUseRedis(config, error)));
    return machine;
  }

  private constructor(config: ClusterConfig, cores: number, log: MachineLog, peers: Peers, connections: Redis[]) {
    const [control, payloads, subscriber] = connections;
    const presence: Presence = { id: randomId(), cores, format: NEWEST_FORMAT };
    const error = (cause: unknown): void => log.error(cause);
    const refused = (what: string, why: Rejection): void => log.refused(what, why);
    this.#access = { config, control, payloads, id: presence.id, name: machineName(), refused, error };
    this.#subscriber = subscriber;
    this.#log = log;
    this.#announcement = config.envelopes.seal(Place.presence, [presence]).toString("base64");
    this.#cores = new Cores(cores, () => this.#fetcher.wake());
    this.#fetcher = new JobFetcher(peers, control, config.keys, {
      room: () => this.#cores.room - this.#arriving,
      job: (id, data, hasStalled) => this.#serve(id, data, hasStalled),
      error,
    });
  }

  /** Finishes the chunks that it has, and takes no more. */
  async stop(): Promise<void> {
    const { control, payloads, config, error } = this.#access;
    this.#isLeaving = true;
    control.zrem(config.keys.workers, this.#announcement).catch(error);
    await this.#fetcher.stopFetching();
    await Promise.all([...this.#clients.values()].map((client) => client.finish()));
    // The ping waits behind any results that are still being sent. On a slow link that may take long.
    if (payloads.status === "ready") await new Promise((end) => payloads.once("close", end).ping().then(end, end));
    await this.#fetcher.close();
    clearInterval(this.#heartbeatTimer);
    for (const client of this.#clients.values()) client.close();
    await within(HEARTBEAT_MS, control.ping());
    await Promise.all([control, payloads, this.#subscriber].map(disconnect));
  }

  async #open(): Promise<void> {
    const { control, config } = this.#access;
    control.on("ready", () => {
      // A subscriber never writes, so it would not notice that a failover has left it on a replica.
      if (this.#subscriber.status === "ready") this.#subscriber.disconnect(true);
      for (const client of this.#clients.values()) client.reconnected();
      void this.#heartbeat();
    });
    this.#subscriber.on("messageBuffer", (_channel, envelope) => this.#receiveNotices(envelope));
    await this.#subscriber.subscribe(...config.keys.channels);
    await this.#fetcher.start();
    await announce(control, config.keys.workers, this.#announcement);
    this.#heartbeatTimer = setInterval(() => void this.#heartbeat(), HEARTBEAT_MS);
  }

  async #serve(id: string, data: unknown, hasStalled: boolean): Promise<void> {
    const envelope = fromBase64(typeof data === "string" ? data : "");
    const contents = this.#access.config.envelopes.open<[Ticket]>(Place.ticket(id), envelope);
    if (contents instanceof Rejection) return this.#log.refused(`job ${id}`, contents);
    const [{ session, job }] = contents;
    const client = this.#clients.get(session) ?? new ClientSession(session, this.#access, this.#cores, this.#root);
    this.#clients.set(session, client);
    this.#arriving++;
    const active = await client.accept(job, hasStalled);
    this.#arriving--;
    this.#fetcher.wake();
    await active.released;
    this.#fetcher.wake();
    // If the job were completed before its last report had arrived, the client would take it for lost.
    await client.flushed;
  }

  #receiveNotices(envelope: Uint8Array): void {
    const notices = this.#access.config.envelopes.open<PublishedNotice[]>(Place.notices, envelope);
    if (notices instanceof Rejection) this.#log.refused("a notice", notices);
    else for (const notice of notices) this.#clients.get(notice.session)?.obey(notice);
  }

  async #heartbeat(): Promise<void> {
    // During an outage the first heartbeat waits for Redis, and no more pile up behind it.
    if (this.#isInHeartbeat) return;
    this.#isInHeartbeat = true;
    const { control, config, error } = this.#access;
    for (const [session, client] of this.#clients) if (client.isUnused) this.#clients.delete(session);
    await Promise.all([
      this.#isLeaving || announce(control, config.keys.workers, this.#announcement).then(() => this.#log.redisWorks()),
      this.#fetcher.renewLocks(),
      ...[...this.#clients.values()].map((client) => client.heartbeat()),
    ]).catch(error);
    this.#isInHeartbeat = false;
  }
}
