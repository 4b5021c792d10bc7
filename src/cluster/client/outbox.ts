import { atEndOfTick, clock, microtask } from "../../base/clock.ts";
import type { ClusterConfig } from "../config.ts";
import { delay, gatherWrites, isRefusal } from "../connect.ts";
import { Field, jobIdOf, Place } from "../names.ts";
import type { Notice, PublishedNotice } from "../protocol.ts";
import { HEARTBEAT_MS, SESSION_MS } from "../timing.ts";
import type { RedisConnections } from "./redis_connections.ts";

/** BullMQ's priorities run from 1, the first to start, to 2 ** 21 - 1. Our 0 is in the middle. */
const MIDDLE_PRIORITY = 2 ** 20;

const MOST_STOPPING = 4096;
const STOP_POLL_MS = 5;

function bullPriority(priority: number): number {
  return MIDDLE_PRIORITY - Math.max(1 - MIDDLE_PRIORITY, Math.min(MIDDLE_PRIORITY - 1, Math.round(priority)));
}

export interface OutboxEvents {
  /** Redis has answered the command that adds these jobs. From now on, one that is not in Redis is lost. */
  posted(jobs: number[]): void;
  refused(error: unknown): void;
}

/** All that a pool writes to Redis. What one tick asks for goes out together: data first, then the jobs that need it. */
export class Outbox {
  readonly #config: ClusterConfig;
  readonly #session: string;
  readonly #connections: RedisConnections;
  readonly #events: OutboxEvents;
  /** For each field of the session's hash, an envelope to store or undefined to delete it. */
  readonly #fields = new Map<string, Buffer | undefined>();
  /** The jobs to add, each with its priority. */
  readonly #jobs = new Map<number, number>();
  readonly #withdrawn: number[] = [];
  /** In order. Consecutive notices for one channel share a message. */
  readonly #notices: [channel: string, notices: PublishedNotice[]][] = [];
  /** The latest withdrawn jobs that a machine had already taken. */
  #stopping: number[] = [];
  #isDue = false;
  #lastAdd: Promise<unknown> = Promise.resolve();
  #lastFlush: Promise<unknown> = Promise.resolve();

  constructor(config: ClusterConfig, session: string, connections: RedisConnections, events: OutboxEvents) {
    this.#config = config;
    this.#session = session;
    this.#connections = connections;
    this.#events = events;
  }

  /** Copies the messages at once. Throws if they are too large. */
  store(field: string, messages: readonly object[], format?: number): void {
    this.#fields.set(field, this.#config.envelopes.seal(Place.field(this.#session, field), messages, format));
    this.#schedule();
  }

  erase(...fields: string[]): void {
    for (const field of fields) this.#fields.set(field, undefined);
    this.#schedule();
  }

  post(job: number, priority: number): void {
    this.#jobs.set(job, priority);
    this.#schedule();
  }

  notify(notice: Notice): void {
    const channel = this.#config.keys.channelOf(notice);
    if (this.#notices.at(-1)?.[0] !== channel) this.#notices.push([channel, []]);
    this.#notices.at(-1)?.[1].push({ ...notice, session: this.#session });
    this.#schedule();
  }

  /** Takes a job and its chunk out of Redis. False if the job never got there. */
  withdraw(job: number): boolean {
    this.erase(...Field.ofJob(job));
    if (this.#jobs.delete(job)) return false;
    this.#withdrawn.push(job);
    return true;
  }

  /** Takes a job out of the queue. False if a machine holds it or has finished it. */
  async removeIfWaiting(job: number): Promise<boolean> {
    if (this.#jobs.delete(job)) return true;
    await this.#lastAdd;
    const { queue, writer } = this.#connections;
    if (!(await queue.remove(this.#jobId(job)))) return false;
    // BullMQ also "removes" a job that is already gone. A machine deletes the chunk before it completes the job.
    return (await writer.hexists(this.#sessionKey, Field.chunk(job))) === 1;
  }

  /** Resolves once all that was asked for so far is done or has failed. */
  settled(): Promise<unknown> {
    this.#flush();
    return this.#lastFlush;
  }

  /** Resolves once machines have stopped the withdrawn jobs. It gives up after a heartbeat, as a dead one never will. */
  async stopped(): Promise<void> {
    const keys = this.#stopping.map((job) => this.jobKey(job));
    const end = clock.now() + HEARTBEAT_MS;
    while (keys.length > 0 && clock.now() < end && (await this.#connections.writer.exists(keys)) > 0) {
      await delay(STOP_POLL_MS);
    }
  }

  jobKey(job: number): string {
    return this.#connections.queue.toKey(this.#jobId(job));
  }

  get #sessionKey(): string {
    return this.#config.keys.session(this.#session);
  }

  #jobId(job: number): string {
    return jobIdOf({ session: this.#session, job });
  }

  #schedule(): void {
    if (!this.#isDue) microtask(() => this.#flush());
    this.#isDue = true;
  }

  #flush(): void {
    if (!this.#isDue) return;
    this.#isDue = false;
    gatherWrites(this.#connections.writer);
    // A write that a broken connection loses needs no handling here: the heartbeat finds its jobs missing.
    const writes = [this.#writeFields(), this.#addJobs(), this.#removeJobs()].map((write) =>
      write.catch((error) => isRefusal(error) && this.#events.refused(error)),
    );
    this.#lastFlush = this.#connections.keepAliveFor(Promise.all([this.#lastFlush, ...writes]).then(() => {}));
  }

  async #writeFields(): Promise<void> {
    const key = this.#sessionKey;
    const { writer } = this.#connections;
    const writes = [...this.#fields].map(([field, value]) =>
      value ? writer.hset(key, field, value) : writer.hdel(key, field),
    );
    writes.push(writer.pexpire(key, SESSION_MS));
    // Notices go last. A machine that takes a job too late to hear its notice then finds the same news in the hash.
    for (const [channel, notices] of this.#notices.splice(0)) {
      writes.push(writer.publish(channel, this.#config.envelopes.seal(Place.notices, notices)));
    }
    this.#fields.clear();
    await Promise.all(writes);
  }

  async #addJobs(): Promise<void> {
    const jobs = [...this.#jobs.keys()];
    if (jobs.length === 0) return;
    const { queue, writer } = this.#connections;
    const entries = [...this.#jobs].map(([job, priority]) => {
      const jobId = this.#jobId(job);
      const ticket = this.#config.envelopes.seal(Place.ticket(jobId), [{ session: this.#session, job }]);
      return { name: "chunk", data: ticket.toString("base64"), opts: { jobId, priority: bullPriority(priority) } };
    });
    this.#jobs.clear();
    const adding = queue.addBulk(entries).finally(() => this.#events.posted(jobs));
    this.#lastAdd = adding.catch(() => {});
    // BullMQ's jobs never expire, but a dead client's must. If this overtakes a job, the next heartbeat makes up for it.
    atEndOfTick(() => {
      for (const job of jobs) writer.pexpire(this.jobKey(job), SESSION_MS).catch(() => {});
    });
    await adding;
  }

  /** BullMQ does not remove a job that a machine holds. That machine ends it. */
  async #removeJobs(): Promise<void> {
    const jobs = this.#withdrawn.splice(0);
    if (jobs.length === 0) return;
    await this.#lastAdd;
    const removed = await Promise.all(jobs.map((job) => this.#connections.queue.remove(this.#jobId(job))));
    this.#stopping = [...this.#stopping, ...jobs.filter((_, i) => !removed[i])].slice(-MOST_STOPPING);
  }
}
