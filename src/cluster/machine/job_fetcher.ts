import type { Job, JobJson, Worker } from "bullmq";
import type { Redis } from "ioredis";
import { within } from "../connect.ts";
import type { Keys } from "../names.ts";
import type { Peers } from "../peers.ts";
import { HEARTBEAT_MS, LOCK_MS, RECONNECT_MS, STALL_CHECK_MS } from "../timing.ts";

export interface FetcherEvents {
  /** How many more jobs could start now. */
  room(): number;
  /** The job stays locked until this resolves. */
  job(id: string, data: unknown, hasStalled: boolean): Promise<void>;
  error(error: unknown): void;
}

/**
 * Takes jobs from BullMQ, in its manual mode: a job is fetched only when a core can start it, so none waits here while
 * another machine is idle. The automatic mode has a fixed concurrency, which cannot follow tasks that await.
 */
export class JobFetcher {
  readonly #worker: Worker;
  readonly #events: FetcherEvents;
  readonly #active = new Map<Job, Promise<void>>();
  #loop: Promise<void> | undefined;
  #wake: (() => void) | undefined;
  #isStopping = false;
  #tokens = 0;

  constructor(peers: Peers, connection: Redis, keys: Keys, events: FetcherEvents) {
    // BullMQ throws on data that is not JSON, and the job would come back for ever. This way it is refused like any other.
    class TolerantWorker extends peers.Worker {
      protected override createJob(json: JobJson, id: string): Job {
        try {
          return super.createJob(json, id);
        } catch {
          return super.createJob({ ...json, data: "null" }, id);
        }
      }
    }
    this.#events = events;
    this.#worker = new TolerantWorker(keys.bullQueue, null, {
      connection,
      prefix: keys.bullPrefix,
      lockDuration: LOCK_MS,
      stalledInterval: STALL_CHECK_MS,
      drainDelay: HEARTBEAT_MS / 1000,
      removeOnComplete: { count: 0 },
    });
    this.#worker.on("error", events.error);
  }

  async start(): Promise<void> {
    await this.#worker.waitUntilReady();
    await this.#worker.startStalledCheckTimer();
    this.#loop = this.#fetchAll();
  }

  /** To be called when there may be more room. */
  wake(): void {
    this.#wake?.();
  }

  async renewLocks(): Promise<void> {
    await Promise.all([...this.#active.keys()].map((job) => job.extendLock(job.token as string, LOCK_MS)));
  }

  /** Resolves once no more jobs can arrive. */
  async stopFetching(): Promise<void> {
    this.#isStopping = true;
    this.wake();
    await within(LOCK_MS, this.#loop ?? Promise.resolve());
  }

  /** Past the length of a lock there is no use in waiting for Redis: the jobs are someone else's by then. */
  async close(): Promise<void> {
    await within(LOCK_MS, Promise.all(this.#active.values()));
    await within(HEARTBEAT_MS, this.#worker.close(true));
  }

  async #fetchAll(): Promise<void> {
    // Doubles while the queue has jobs, so that a machine with many cores does not fill them one round trip at a time.
    let wanted = 1;
    while (!this.#isStopping) {
      const count = Math.min(wanted, this.#events.room());
      if (count > 0) {
        const fetched = await Promise.all(Array.from({ length: count }, () => this.#fetch(count === 1)));
        wanted = fetched.every(Boolean) ? count * 2 : 1;
      } else {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
      }
    }
  }

  async #fetch(block: boolean): Promise<boolean> {
    try {
      const job: Job | undefined = await this.#worker.getNextJob(`${this.#worker.id}:${this.#tokens++}`, { block });
      if (job) this.#active.set(job, this.#serve(job));
      return job !== undefined;
    } catch (error) {
      this.#events.error(error);
      await new Promise((resolve) => setTimeout(resolve, RECONNECT_MS));
      return false;
    }
  }

  async #serve(job: Job): Promise<void> {
    // A job with no name is the id of one whose dead client let it expire.
    if (job.name) await this.#events.job(job.id as string, job.data, job.stalledCounter > 0).catch(this.#events.error);
    this.wake();
    // This fails if the job or its lock is gone. The client sees that for itself, and sends what is missing again.
    await job.moveToCompleted(undefined, job.token as string, false).catch(() => {});
    this.#active.delete(job);
  }
}
