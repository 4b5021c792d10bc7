import type { Link, LinkEvents, PoolControl, WorkerSpec } from "../../../runtime/adapter.ts";
import { host } from "../../../runtime/hosts/host.ts";
import { randomId } from "../../../runtime/services/signing.ts";
import { clock, type StopTimer } from "../../base/clock.ts";
import type { ClusterConfig } from "../config.ts";
import { cannotUseRedis, gatherWrites, isRefusal, within } from "../connect.ts";
import { Rejection } from "../envelope.ts";
import { Place } from "../names.ts";
import { listPresent } from "../presence.ts";
import type { Report } from "../protocol.ts";
import { CONNECT_MS, HEARTBEAT_MS, LOCK_MS, RECONNECT_MS, SESSION_MS } from "../timing.ts";
import { CallServer } from "./call_server.ts";
import { ChunkDuration } from "./chunk_duration.ts";
import { DefinitionStore } from "./definition_store.ts";
import { MachineRegistry } from "./machine_registry.ts";
import { Outbox } from "./outbox.ts";
import { PostedChunks } from "./posted_chunks.ts";
import { RedisConnections } from "./redis_connections.ts";
import { VirtualWorker } from "./virtual_worker.ts";

/** How often to look for the first machine. */
const SEARCH_MS = 100;
/** Redis rounds a shorter wait down to 0, which means for ever. */
const SHORTEST_WAIT_MS = 10;
/** More than an inbox ever holds. */
const ALL = 2 ** 30;

/** The parts of a session that exist once it has connected. */
interface Connected {
  connections: RedisConnections;
  outbox: Outbox;
  definitions: DefinitionStore;
  chunks: PostedChunks;
  calls: CallServer;
}

/** One pool's side of the cluster. It connects, reads reports, and at each heartbeat checks what is in Redis. */
export class PoolSession {
  readonly #id = randomId();
  readonly #config: ClusterConfig;
  readonly #root: string;
  readonly #pool: PoolControl;
  readonly #registry: MachineRegistry;
  readonly #chunkDuration = new ChunkDuration();
  #connected: Connected | undefined;
  #connecting: Promise<void> | undefined;
  #isOpen = true;
  #hasWork = false;
  #isListening = false;
  #stopRenewing: StopTimer | undefined;
  #hasWarnedOfReport = false;
  /** Whether the last heartbeat found this pool's hash. */
  #wasInRedis = false;

  constructor(config: ClusterConfig, root: string, pool: PoolControl) {
    this.#config = config;
    this.#root = root;
    this.#pool = pool;
    this.#registry = new MachineRegistry(config);
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  get chunkMs(): number {
    return this.#chunkDuration.ms;
  }

  /** The pool's size is 0 until the session has connected, so this is never called earlier. */
  startWorker(spec: WorkerSpec, events: LinkEvents): Link {
    const { chunks, definitions } = this.#connected as Connected;
    return new VirtualWorker(chunks, definitions, spec, events);
  }

  waiting(hasWork: boolean): void {
    if (hasWork === this.#hasWork && this.#connecting) return;
    this.#hasWork = hasWork;
    this.#connected?.connections.setHasWork(hasWork);
    if (!hasWork || !this.#isOpen) return;
    if (this.#connected) void this.#listen(this.#connected);
    else this.#connecting ??= this.#connect();
  }

  async close(): Promise<void> {
    this.#isOpen = false;
    await this.#connecting;
    if (!this.#connected) return;
    const { connections, outbox, chunks } = this.#connected;
    const { keys } = this.#config;
    chunks.withdrawAll();
    outbox.notify({ kind: "close" });
    const tidying = outbox
      .settled()
      .then(() => connections.writer.del(keys.session(this.#id), keys.inbox(this.#id)))
      .then(() => outbox.stopped());
    // What cannot be deleted now expires later.
    await within(connections.writer.status === "ready" ? CONNECT_MS : 0, connections.keepAliveFor(tidying));
    this.#stopRenewing?.();
    await connections.close();
  }

  async #connect(): Promise<void> {
    try {
      this.#connected = this.#assemble(await RedisConnections.open(this.#config));
    } catch (error) {
      // The next work tries again.
      this.#connecting = undefined;
      this.#pool.fail(error);
      return;
    }
    this.#connected.connections.setHasWork(this.#hasWork);
    void this.#listen(this.#connected);
  }

  #assemble(connections: RedisConnections): Connected {
    const outbox = new Outbox(this.#config, this.#id, connections, {
      posted: (jobs) => chunks.reachedRedis(jobs),
      refused: (error) => this.#pool.fail(cannotUseRedis(this.#config, error)),
    });
    const definitions = new DefinitionStore(this.#root, outbox);
    const chunks: PostedChunks = new PostedChunks(this.#config.queue, outbox, definitions, this.#registry);
    return { connections, outbox, definitions, chunks, calls: new CallServer(outbox) };
  }

  async #listen(connected: Connected): Promise<void> {
    if (this.#isListening) return;
    this.#isListening = true;
    const isOver = (): boolean => !this.#isOpen || connected.connections.isDormant;
    let nextHeartbeat = 0;
    while (!isOver()) {
      try {
        const waitMs = nextHeartbeat - clock.now();
        if (waitMs >= SHORTEST_WAIT_MS) await this.#readInbox(connected, waitMs);
        else {
          await this.#heartbeat(connected);
          nextHeartbeat = clock.now() + (this.#hasWork && this.#registry.cores === 0 ? SEARCH_MS : HEARTBEAT_MS);
        }
      } catch (error) {
        if (isOver()) break;
        if (isRefusal(error)) this.#pool.fail(cannotUseRedis(this.#config, error));
        else if (!isDisconnection(error)) this.#pool.fail(error);
        await new Promise<void>((resolve) => clock[this.#hasWork ? "timer" : "backgroundTimer"](RECONNECT_MS, resolve));
      }
    }
    this.#stopRenewing?.();
    this.#isListening = false;
  }

  async #readInbox(connected: Connected, waitMs: number): Promise<void> {
    const { reader } = connected.connections;
    const inbox = this.#config.keys.inbox(this.#id);
    gatherWrites(reader);
    const [first, rest] = await Promise.all([
      reader.blpopBuffer(inbox, (waitMs / 1000).toFixed(3)),
      reader.lpopBuffer(inbox, ALL),
    ]);
    this.#deliver(connected, [...(first ? [first[1]] : []), ...(rest ?? [])]);
  }

  async #heartbeat(connected: Connected): Promise<void> {
    const askedAt = clock.now();
    const listed = await listPresent(connected.connections.reader, this.#config.keys.workers);
    const roundTripMs = clock.now() - askedAt;
    await this.#findLostJobs(connected);
    connected.connections.writeSucceeded();
    if (!this.#isOpen) return;
    const coresBefore = this.#registry.cores;
    const failure = this.#registry.update(listed, this.#hasWork);
    const { cores } = this.#registry;
    this.#chunkDuration.measured(roundTripMs, cores);
    if (cores !== coresBefore) this.#pool.resize(cores);
    if (failure) this.#pool.fail(failure.error);
  }

  /** A machine sends its last report before it completes a job. So a job that is gone with no such report was lost. */
  async #findLostJobs(connected: Connected): Promise<void> {
    const { connections, definitions, chunks } = connected;
    const jobs = chunks.jobsInRedis;
    gatherWrites(connections.reader);
    const [[isInRedis, , ...exists], reports] = await Promise.all([
      this.#renewKeys(connected, jobs),
      connections.reader.lpopBuffer(this.#config.keys.inbox(this.#id), ALL),
    ]);
    if (this.#wasInRedis && !isInRedis) definitions.lostFromRedis();
    this.#wasInRedis = Boolean(isInRedis);
    this.#deliver(connected, reports ?? []);
    for (const [i, job] of jobs.entries()) if (!exists[i]) chunks.vanished(job);
  }

  /** Gives whether each key exists: the hash, the inbox, then the jobs. */
  #renewKeys(connected: Connected, jobs: number[]): Promise<number[]> {
    const { connections, outbox, chunks } = connected;
    // A long download holds up the next heartbeat. Redis still runs what is sent meanwhile, so renewals go on by timer.
    this.#stopRenewing?.();
    this.#stopRenewing = clock.backgroundTimer(LOCK_MS, () => {
      if (connections.reader.status === "ready") this.#renewKeys(connected, chunks.jobsInRedis).catch(() => {});
    });
    const { keys } = this.#config;
    const renewed = [keys.session(this.#id), keys.inbox(this.#id), ...jobs.map((job) => outbox.jobKey(job))];
    return Promise.all(renewed.map((key) => connections.reader.pexpire(key, SESSION_MS)));
  }

  #deliver({ chunks, calls }: Connected, envelopes: Uint8Array[]): void {
    for (const envelope of envelopes) {
      const report = this.#config.envelopes.open<Report>(Place.inbox(this.#id), envelope);
      if (!(report instanceof Rejection)) {
        if (!calls.receive(report)) chunks.callsWereLost();
        chunks.receive(report);
      } else if (!this.#hasWarnedOfReport) {
        this.#hasWarnedOfReport = true;
        host.write("stderr", `allcores: ignored a result in Redis at ${this.#config.address}: ${report}.\n`);
      }
    }
  }
}

/** When a connection is lost while the pool has no work, ioredis rejects its commands with this error. */
function isDisconnection(error: unknown): boolean {
  return error instanceof Error && error.message === "Connection is closed.";
}
