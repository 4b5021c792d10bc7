import { host } from "../../../runtime/hosts/host.ts";
import type { ClusterConfig } from "../config.ts";
import { connect, disconnect } from "../connect.ts";
import { loadPeers, type Peers, type Queue, type Redis } from "../peers.ts";

/** Nothing here reads BullMQ's stream of events, which would otherwise keep 10,000. */
const EVENTS_KEPT = 100;

/** A pool's two connections to Redis. They keep the program alive, and reconnect, only while the pool has work. */
export class RedisConnections {
  readonly writer: Redis;
  /** It waits on the inbox and renews the pool's keys. Nothing large is sent on it, so a renewal is never held up. */
  readonly reader: Redis;
  readonly queue: Queue;
  readonly #config: ClusterConfig;
  #hasWork = true;
  #pendingWrites = 0;
  #isClosed = false;
  #hasWarned = false;

  static async open(config: ClusterConfig): Promise<RedisConnections> {
    const peers = await loadPeers();
    let opened: RedisConnections | undefined;
    const owner = {
      keepsTrying: (): boolean => !opened || (opened.#hasWork && !opened.#isClosed),
      lost(why: string): void {
        if (opened) opened.#warnOfOutage(why);
      },
    };
    const writer = await connect(peers, config, owner);
    try {
      opened = new RedisConnections(peers, config, writer, await connect(peers, config, owner));
      return opened;
    } catch (error) {
      await disconnect(writer);
      throw error;
    }
  }

  private constructor(peers: Peers, config: ClusterConfig, writer: Redis, reader: Redis) {
    this.#config = config;
    this.writer = writer;
    this.reader = reader;
    this.queue = new peers.Queue(config.keys.bullQueue, {
      connection: writer,
      prefix: config.keys.bullPrefix,
      streams: { events: { maxLen: EVENTS_KEPT } },
      // The machines make this check, and warn of a Redis that evicts keys.
      skipVersionCheck: true,
    });
    // Each failure also rejects the command that caused it, and is handled there.
    this.queue.on("error", () => {});
    for (const redis of [writer, reader]) redis.on("connect", () => this.#updateKeepAlive());
  }

  /** Whether the connection was lost while the pool was idle. It reconnects when there is work. */
  get isDormant(): boolean {
    return this.reader.status === "end";
  }

  setHasWork(hasWork: boolean): void {
    this.#hasWork = hasWork;
    for (const redis of [this.writer, this.reader]) {
      if (hasWork && redis.status === "end" && !this.#isClosed) redis.connect().catch(() => {});
    }
    this.#updateKeepAlive();
  }

  /** Redis has accepted a write, so the next outage is a new one. Reconnecting is no proof: a replica allows that. */
  writeSucceeded(): void {
    this.#hasWarned = false;
  }

  /** Keeps the program alive until this write has arrived, so that a program that is ending still deletes its keys. */
  async keepAliveFor<T>(write: Promise<T>): Promise<T> {
    if (this.#pendingWrites++ === 0 && !this.#hasWork) this.#updateKeepAlive();
    try {
      return await write;
    } finally {
      if (--this.#pendingWrites === 0 && !this.#hasWork) this.#updateKeepAlive();
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.queue.close().catch(() => {});
    await Promise.all([this.writer, this.reader].map(disconnect));
  }

  #warnOfOutage(why: string): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    host.write("stderr", `allcores: lost Redis at ${this.#config.address}${why}. Waiting until it is back.\n`);
  }

  #updateKeepAlive(): void {
    this.reader.stream?.[this.#hasWork ? "ref" : "unref"]();
    this.writer.stream?.[this.#hasWork || this.#pendingWrites > 0 ? "ref" : "unref"]();
  }
}
