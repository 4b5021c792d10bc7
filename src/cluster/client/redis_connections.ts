import type { Queue } from "bullmq";
import type { Redis } from "ioredis";
import { host } from "../../../runtime/hosts/host.ts";
import type { ClusterConfig } from "../config.ts";
import { connect, hangUp } from "../connect.ts";
import { loadPeers } from "../peers.ts";

/** Nothing here reads BullMQ's stream of events, which would otherwise keep 10,000. */
const EVENTS_KEPT = 100;

/** A pool's two connections to Redis. They keep the program alive, and ride out outages, only while they are needed. */
export class RedisConnections {
  readonly writer: Redis;
  /** It blocks on the inbox, so it carries nothing that is in a hurry. */
  readonly reader: Redis;
  readonly queue: Queue<string>;
  #hasWork = true;
  #writes = 0;
  #isClosed = false;
  #hasWarned = false;

  static async open(config: ClusterConfig): Promise<RedisConnections> {
    const peers = await loadPeers();
    let connections: RedisConnections | undefined;
    const keepsTrying = (): boolean => connections === undefined || (connections.#hasWork && !connections.#isClosed);
    const writer = await connect(peers, config.address, keepsTrying);
    try {
      const reader = await connect(peers, config.address, keepsTrying);
      const queue = new peers.Queue<string>(config.keys.bullQueue, {
        connection: writer,
        prefix: config.keys.bullPrefix,
        streams: { events: { maxLen: EVENTS_KEPT } },
        // The workers make this check, and warn of a Redis that evicts keys.
        skipVersionCheck: true,
      });
      connections = new RedisConnections(config, writer, reader, queue);
      return connections;
    } catch (error) {
      await hangUp(writer);
      throw error;
    }
  }

  private constructor({ address }: ClusterConfig, writer: Redis, reader: Redis, queue: Queue<string>) {
    this.writer = writer;
    this.reader = reader;
    this.queue = queue;
    // Whoever sent the command hears of its failure.
    queue.on("error", () => {});
    for (const redis of [writer, reader]) redis.on("connect", () => this.#holdProgram());
    writer.on("reconnecting", () => {
      if (!this.#hasWarned) host.write("stderr", `allcores: lost Redis at ${address}. Waiting until it is back.\n`);
      this.#hasWarned = true;
    });
    writer.on("ready", () => {
      this.#hasWarned = false;
    });
  }

  /** Whether a connection was lost while idle, and waits for work before it tries again. */
  get isDormant(): boolean {
    return this.reader.status === "end";
  }

  setHasWork(hasWork: boolean): void {
    this.#hasWork = hasWork;
    for (const redis of [this.writer, this.reader]) {
      if (hasWork && redis.status === "end" && !this.#isClosed) redis.connect().catch(() => {});
    }
    this.#holdProgram();
  }

  /** Keeps the program alive until this write has arrived, so that a program that ends still tidies up. */
  async complete<T>(write: Promise<T>): Promise<T> {
    if (this.#writes++ === 0 && !this.#hasWork) this.#holdProgram();
    try {
      return await write;
    } finally {
      if (--this.#writes === 0 && !this.#hasWork) this.#holdProgram();
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.queue.close().catch(() => {});
    await Promise.all([this.writer, this.reader].map(hangUp));
  }

  #holdProgram(): void {
    this.reader.stream?.[this.#hasWork ? "ref" : "unref"]();
    this.writer.stream?.[this.#hasWork || this.#writes > 0 ? "ref" : "unref"]();
  }
}
