import { atEndOfTick } from "../../../runtime/hosts/end_of_tick.ts";
import type { ClusterConfig } from "../config.ts";
import { gatherWrites, isRefusal } from "../connect.ts";
import { Field, jobIdOf, Place } from "../names.ts";
import type { Notice } from "../protocol.ts";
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
  /** Redis has answered for these jobs, so from now on one that is not there is lost. */
  posted(jobs: number[]): void;
  refused(error: unknown): void;
}

/** All that a pool writes to Redis. What one tick asks for goes out together: data first, then the jobs that need it. */
export class Outbox {
  readonly #config: ClusterConfig;
  readonly #session: string;
  readonly #connections: RedisConnections;
  readonly #events: OutboxEvents;
  /** An envelope to store, or undefined to delete. */
  readonly #fields = new Map<string, Buffer | undefined>();
  /** Each with its priority. */
  readonly #jobs = new Map<number, number>();
  readonly #withdrawn: number[] = [];
  readonly #notices: Notice[] = [];
  /** The latest withdrawn jobs that a worker had. */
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
  store(field: string, messages: readonly object[]): void {
    this.#fields.set(field, this.#config.envelopes.seal(Place.field(this.#session, field), messages));
    this.#schedule();
  }

  erase(field: string): void {
    this.#fields.set(field, undefined);
    this.#schedule();
  }

  post(job: number, priority: number): void {
    this.#jobs.set(job, priority);
    this.#schedule();
  }

  notify(notice: Notice): void {
    this.#notices.push(notice);
    this.#schedule();
  }

  /** Takes a job out of Redis. False if it never got there. */
  withdraw(job: number): boolean {
    this.erase(Field.chunk(job));
    this.erase(Field.aborts(job));
    if (this.#jobs.delete(job)) return false;
    this.#withdrawn.push(job);
    return true;
  }

  /** Resolves once all that was asked for so far is done or has failed. */
  settled(): Promise<unknown> {
    this.#flush();
    return this.#lastFlush;
  }

  /** Resolves once workers have stopped the jobs that were withdrawn, or after a heartbeat: a dead worker never does. */
  async stopped(): Promise<void> {
    const keys = this.#stopping.map((job) => this.jobKey(job));
    const end = performance.now() + HEARTBEAT_MS;
    while (keys.length > 0 && performance.now() < end && (await this.#connections.writer.exists(keys)) > 0) {
      await new Promise((resolve) => setTimeout(resolve, STOP_POLL_MS));
    }
  }

  jobKey(job: number): string {
    return this.#connections.queue.toKey(this.#jobId(job));
  }

  #jobId(job: number): string {
    return jobIdOf({ session: this.#session, job });
  }

  #schedule(): void {
    if (!this.#isDue) queueMicrotask(() => this.#flush());
    this.#isDue = true;
  }

  #flush(): void {
    if (!this.#isDue) return;
    this.#isDue = false;
    const jobs = [...this.#jobs.keys()];
    if (jobs.length > 0) atEndOfTick(() => this.#limitLives(jobs));
    gatherWrites(this.#connections.writer);
    // A write that the connection lost needs no handling here: the audit finds its jobs missing.
    const writes = [this.#writeFields(), this.#addJobs(jobs), this.#removeJobs()].map((write) =>
      write.catch((error) => isRefusal(error) && this.#events.refused(error)),
    );
    this.#lastFlush = this.#connections.complete(Promise.all([this.#lastFlush, ...writes]).then(() => {}));
  }

  async #writeFields(): Promise<void> {
    const { keys, envelopes } = this.#config;
    const key = keys.session(this.#session);
    const { writer } = this.#connections;
    const writes = [...this.#fields].map(([field, value]) =>
      value ? writer.hset(key, field, value) : writer.hdel(key, field),
    );
    this.#fields.clear();
    writes.push(writer.pexpire(key, SESSION_MS));
    // After the fields: a worker that takes the job too late for the notice then finds the same news in the hash.
    if (this.#notices.length > 0)
      writes.push(writer.publish(keys.notices, envelopes.seal(Place.notices, this.#notices.splice(0))));
    await Promise.all(writes);
  }

  async #addJobs(jobs: number[]): Promise<void> {
    if (jobs.length === 0) return;
    const entries = [...this.#jobs].map(([job, priority]) => {
      const jobId = this.#jobId(job);
      const ticket = this.#config.envelopes.seal(Place.ticket(jobId), [{ session: this.#session, job }]);
      return { name: "chunk", data: ticket.toString("base64"), opts: { jobId, priority: bullPriority(priority) } };
    });
    this.#jobs.clear();
    const adding = this.#connections.queue.addBulk(entries).finally(() => this.#events.posted(jobs));
    this.#lastAdd = adding.catch(() => {});
    await adding;
  }

  /** BullMQ's jobs never expire, and a dead client's must. Should this come before a job, the next heartbeat does it. */
  #limitLives(jobs: number[]): void {
    for (const job of jobs) this.#connections.writer.pexpire(this.jobKey(job), SESSION_MS).catch(() => {});
  }

  /** BullMQ leaves a job that a worker holds; the worker ends that one. */
  async #removeJobs(): Promise<void> {
    const jobs = this.#withdrawn.splice(0);
    if (jobs.length === 0) return;
    await this.#lastAdd;
    const removed = await Promise.all(jobs.map((job) => this.#connections.queue.remove(this.#jobId(job))));
    this.#stopping = [...this.#stopping, ...jobs.filter((_, i) => !removed[i])].slice(-MOST_STOPPING);
  }
}
