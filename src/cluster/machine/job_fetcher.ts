import { delay, within } from "../connect.ts";
import type { Keys } from "../names.ts";
import type { Job, JobJson, Peers, Redis, Worker } from "../peers.ts";
import { HEARTBEAT_MS, LOCK_MS, RECONNECT_MS, STALL_CHECK_MS } from "../timing.ts";

export interface FetcherEvents {
  /** How many more jobs could start now. */
  room(): number;
  /** The job stays locked until this resolves. */
  job(id: string, data: unknown, hasStalled: boolean): Promise<void>;
  error(error: unknown): void;
}

/**
 * Takes jobs from BullMQ, which orders them, locks them and recovers those of a dead machine. It uses the manual mode,
 * to fetch a job only when a core can start it. The automatic mode would not fetch more while running tasks await.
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
    // BullMQ throws on data that is not JSON, and the job would come back for ever. Here it fails the signature check.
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

  /** It waits for Redis no longer than a lock lasts, since by then the jobs belong to other machines. */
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
      await delay(RECONNECT_MS);
      return false;
    }
  }

  async #serve(job: Job): Promise<void> {
    // A job with no name has expired with its client, and only its id was left in the queue.
    if (job.name) await this.#events.job(job.id as string, job.data, job.stalledCounter > 0).catch(this.#events.error);
    this.wake();
    // This fails if the job or its lock is gone. The client sees that for itself, and sends what is missing again.
    await job.moveToCompleted(undefined, job.token as string, false).catch(() => {});
    this.#active.delete(job);
  }
}
