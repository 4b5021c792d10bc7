import type { Link, LinkEvents, PoolControl, WorkerSpec } from "../../../runtime/adapter.ts";
import { host } from "../../../runtime/hosts/host.ts";
import { randomId } from "../../../runtime/hosts/signing.ts";
import type { ClusterConfig } from "../config.ts";
import { gatherWrites, isRefusal, within } from "../connect.ts";
import { Rejection } from "../envelope.ts";
import { Place } from "../names.ts";
import { listPresent } from "../presence.ts";
import type { Report } from "../protocol.ts";
import { CONNECT_MS, HEARTBEAT_MS, RECONNECT_MS, SESSION_MS } from "../timing.ts";
import { ChunkDuration } from "./chunk_duration.ts";
import { MachineRegistry } from "./machine_registry.ts";
import { PostedChunks } from "./posted_chunks.ts";
import { RedisConnections } from "./redis_connections.ts";
import { VirtualWorker } from "./virtual_worker.ts";

/** How often to look for the first worker. */
const SEARCH_MS = 100;
/** Redis rounds a shorter wait down to 0, which means for ever. */
const SHORTEST_WAIT_MS = 10;
/** More than an inbox ever holds. */
const ALL = 2 ** 30;

/** One pool's life in the cluster: it connects, reads the inbox, and once a heartbeat checks that Redis is as it should be. */
export class PoolSession {
  readonly chunkDuration: ChunkDuration = new ChunkDuration();
  isOpen = true;
  readonly #id = randomId();
  readonly #config: ClusterConfig;
  readonly #root: string;
  readonly #pool: PoolControl;
  readonly #registry: MachineRegistry;
  #connections: RedisConnections | undefined;
  #chunks: PostedChunks | undefined;
  #connecting: Promise<void> | undefined;
  #hasWork = false;
  #isListening = false;
  #hasWarned = false;
  /** Whether the last heartbeat found this pool's hash. */
  #wasInRedis = false;

  constructor(config: ClusterConfig, root: string, pool: PoolControl) {
    this.#config = config;
    this.#root = root;
    this.#pool = pool;
    this.#registry = new MachineRegistry(config);
  }

  /** The pool has no workers until there is a connection, so it asks for none. */
  startWorker(spec: WorkerSpec, events: LinkEvents): Link {
    return new VirtualWorker(this.#chunks as PostedChunks, spec, events);
  }

  waiting(hasWork: boolean): void {
    if (hasWork === this.#hasWork && (this.#connections || this.#connecting)) return;
    this.#hasWork = hasWork;
    this.#connections?.setHasWork(hasWork);
    if (!hasWork || !this.isOpen) return;
    if (this.#connections) void this.#listen(this.#connections, this.#chunks as PostedChunks);
    else this.#connecting ??= this.#connect();
  }

  async close(): Promise<void> {
    this.isOpen = false;
    await this.#connecting;
    const [connections, chunks] = [this.#connections, this.#chunks];
    if (!connections || !chunks) return;
    chunks.withdrawAll();
    chunks.outbox.notify({ kind: "close", session: this.#id });
    const { keys } = this.#config;
    const tidying = chunks.outbox
      .settled()
      .then(() => connections.writer.del(keys.session(this.#id), keys.inbox(this.#id)))
      .then(() => chunks.outbox.stopped());
    // What cannot be deleted now expires.
    await within(connections.writer.status === "ready" ? CONNECT_MS : 0, connections.complete(tidying));
    await connections.close();
  }

  async #connect(): Promise<void> {
    try {
      this.#connections = await RedisConnections.open(this.#config);
      this.#chunks = new PostedChunks(this.#config, this.#id, this.#root, this.#connections, this.#pool);
    } catch (error) {
      // The next work tries again.
      this.#connecting = undefined;
      this.#pool.fail(error);
      return;
    }
    this.#connections.setHasWork(this.#hasWork);
    void this.#listen(this.#connections, this.#chunks);
  }

  async #listen(connections: RedisConnections, chunks: PostedChunks): Promise<void> {
    if (this.#isListening) return;
    this.#isListening = true;
    let nextHeartbeat = 0;
    while (this.isOpen && !connections.isDormant) {
      try {
        const waitMs = nextHeartbeat - performance.now();
        if (waitMs >= SHORTEST_WAIT_MS) await this.#read(connections, chunks, waitMs);
        else {
          await this.#heartbeat(connections, chunks);
          nextHeartbeat = performance.now() + (this.#hasWork && this.#registry.cores === 0 ? SEARCH_MS : HEARTBEAT_MS);
        }
      } catch (error) {
        if (!this.isOpen || connections.isDormant) break;
        const { address } = this.#config;
        if (isRefusal(error)) this.#pool.fail(new Error(`Cannot use Redis at ${address}: ${address.explain(error)}`));
        else if (!isDisconnection(error)) this.#pool.fail(error);
        await new Promise<void>((resolve) =>
          (this.#hasWork ? setTimeout : host.backgroundTimer)(resolve, RECONNECT_MS),
        );
      }
    }
    this.#isListening = false;
  }

  async #read({ reader }: RedisConnections, chunks: PostedChunks, waitMs: number): Promise<void> {
    const inbox = this.#config.keys.inbox(this.#id);
    gatherWrites(reader);
    const [first, rest] = await Promise.all([
      reader.blpopBuffer(inbox, (waitMs / 1000).toFixed(3)),
      reader.lpopBuffer(inbox, ALL),
    ]);
    this.#deliver(chunks, [...(first ? [first[1]] : []), ...(rest ?? [])]);
  }

  async #heartbeat(connections: RedisConnections, chunks: PostedChunks): Promise<void> {
    const askedAt = performance.now();
    const listed = await listPresent(connections.reader, this.#config.keys.workers);
    const pingMs = performance.now() - askedAt;
    await this.#audit(connections, chunks);
    if (!this.isOpen) return;
    const before = this.#registry.cores;
    const mismatch = this.#registry.update(listed, this.#hasWork);
    this.chunkDuration.note(pingMs, this.#registry.cores);
    if (this.#registry.cores !== before) this.#pool.resize(this.#registry.cores);
    if (mismatch) this.#pool.fail(mismatch);
  }

  /**
   * Renews this pool's keys, which also shows those that are gone. A worker reports before it completes a job, so a
   * job that is gone, and still unfinished once the inbox has been emptied, was lost.
   */
  async #audit({ reader }: RedisConnections, chunks: PostedChunks): Promise<void> {
    const { keys } = this.#config;
    const jobs = chunks.jobsInRedis;
    const renewed = [keys.session(this.#id), ...jobs.map((job) => chunks.outbox.jobKey(job))];
    gatherWrites(reader);
    const [[isInRedis, ...exists], reports] = await Promise.all([
      Promise.all(renewed.map((key) => reader.pexpire(key, SESSION_MS))),
      reader.lpopBuffer(keys.inbox(this.#id), ALL),
    ]);
    if (this.#wasInRedis && !isInRedis) chunks.forgetStored();
    this.#wasInRedis = Boolean(isInRedis);
    this.#deliver(chunks, reports ?? []);
    for (const [i, job] of jobs.entries()) if (!exists[i]) chunks.vanish(job);
  }

  #deliver(chunks: PostedChunks, envelopes: Uint8Array[]): void {
    for (const envelope of envelopes) {
      const report = this.#config.envelopes.open<Report>(Place.inbox(this.#id), envelope);
      if (!(report instanceof Rejection)) chunks.receive(report);
      else if (!this.#hasWarned) {
        this.#hasWarned = true;
        host.write("stderr", `allcores: ignored a result in Redis at ${this.#config.address}: ${report}.\n`);
      }
    }
  }
}

/** ioredis waits out a lost connection while there is work, and otherwise gives up on its commands. */
function isDisconnection(error: unknown): boolean {
  return error instanceof Error && error.message === "Connection is closed.";
}
