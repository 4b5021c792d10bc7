import type { Clock } from "../../base/clock.ts";
import { TimeoutError } from "../../base/errors.ts";
import { plainContext } from "../../codec/context.ts";
import { packThrown } from "../../codec/writer.ts";
import type { Settings } from "../settings.ts";
import type { Workload } from "../work/workload.ts";
import type { SentChunk } from "../workers/sent_chunk.ts";
import type { WorkerHandle } from "../workers/worker_handle.ts";
import type { WorkerSet } from "../workers/worker_set.ts";
import { Supervisor } from "./supervisor.ts";

type Workers = Pick<WorkerSet, "all" | "hasSlot" | "vacateSlot" | "replace" | "recall" | "finishIfReported">;

export interface StopperEvents {
  /** A worker has lost its slot. */
  changed(): void;
  /** A worker is blocked, and must be killed. */
  stuck(worker: WorkerHandle): void;
}

/** Stops the items that have timed out or been cancelled. Each worker gets a `Supervisor` when it first needs one. */
export class Stopper {
  readonly #settings: Settings;
  readonly #clock: Clock;
  readonly #workers: Workers;
  readonly #events: StopperEvents;
  readonly #supervisors = new Map<WorkerHandle, Supervisor<SentChunk>>();

  constructor(settings: Settings, clock: Clock, workers: Workers, events: StopperEvents) {
    this.#settings = settings;
    this.#clock = clock;
    this.#workers = workers;
    this.#events = events;
  }

  /** Undefined for a worker that has had nothing to time or stop. */
  supervisorOf(worker: WorkerHandle): Supervisor<SentChunk> | undefined {
    return this.#supervisors.get(worker);
  }

  onStarted(worker: WorkerHandle, sent: SentChunk): void {
    const { timeout = Number.POSITIVE_INFINITY } = sent.workload.options;
    if (!sent.isAbandoned && Number.isFinite(timeout)) this.#supervise(worker).started(sent, timeout);
  }

  /** A timer cannot fire while this thread is busy, as it is with an inline item, so a late result is caught here. */
  checkLateness(worker: WorkerHandle, sent: SentChunk, ms: number): void {
    const { timeout } = sent.workload.options;
    if (timeout === undefined || ms <= timeout) return;
    const state = this.supervisorOf(worker)?.stateOf(sent);
    if (state === "computing" || (state && !this.#settings.backend.capabilities.isolated)) this.timeOut(worker, sent);
  }

  onWorkerEnded(worker: WorkerHandle): void {
    this.supervisorOf(worker)?.dispose();
    this.#supervisors.delete(worker);
  }

  timeOut(worker: WorkerHandle, sent: SentChunk): void {
    const { workload, chunk } = sent;
    const message = `Cannot finish ${workload.describe(chunk.start)} within its timeout of ${workload.options.timeout} ms. Raise timeout if it needs longer`;
    const error = workload.siteOf(chunk.start).own(new TimeoutError(message));
    this.#abandon(worker, sent, error);
    workload.failAttempt(chunk, 0, error);
  }

  /** Stops whatever still runs of a workload that is over. */
  abandonAll(workload: Workload, reason: unknown): void {
    // Newest first, or an item that ends at its signal would let the worker start the chunk behind it.
    for (const worker of this.#workers.all)
      for (const sent of worker.chunks.filter((each) => each.workload === workload).reverse())
        this.#abandon(worker, sent, reason);
  }

  /** Stops one item, if it is at a worker, and leaves the others of its chunk alone. */
  abandonItem(workload: Workload, index: number, reason: unknown): void {
    for (const worker of this.#workers.all) {
      const sent = worker.chunks.find((each) => each.workload === workload && each.awaits(index - each.chunk.start));
      if (!sent || sent.isAbandoned) continue;
      const offset = index - sent.chunk.start;
      if (sent.end === 1) this.#abandon(worker, sent, reason);
      else {
        sent.abandonItem(offset);
        worker.takeBack(sent);
        if (sent.awaits(offset)) worker.showCancel(sent, offset);
        this.#abort(worker, sent, offset, reason);
      }
      return;
    }
  }

  #abandon(worker: WorkerHandle, sent: SentChunk, reason: unknown): void {
    this.supervisorOf(worker)?.stopClock(sent);
    if (sent.isAbandoned || sent.isFinished) return;
    sent.abandon();
    worker.takeBack(sent);
    this.#abort(worker, sent, -1, reason);
  }

  #abort(worker: WorkerHandle, sent: SentChunk, offset: number, reason: unknown): void {
    this.#workers.finishIfReported(worker, sent);
    if (!sent.hasUnwantedItems || worker.phase === "ended") return;
    worker.channel.send({ kind: "abort", chunk: sent.id, offset, packet: packThrown(reason, plainContext(false)) });
    this.#supervise(worker).giveGrace(sent, () => sent.hasUnwantedItems);
  }

  #supervise(worker: WorkerHandle): Supervisor<SentChunk> {
    const { backend, rerunAfterCrash } = this.#settings;
    const supervisor =
      this.supervisorOf(worker) ??
      new Supervisor<SentChunk>(
        {
          canHang: backend.capabilities.isolated,
          mayRerun: rerunAfterCrash,
          chunkCount: () => worker.chunks.length,
          isStarting: () => worker.phase === "starting",
          hasWantedItems: () => worker.chunks.some((sent) => sent.hasWantedItems),
          isCallingWantedItem: () => worker.isCallingWantedItem,
          ping: () => worker.channel.send({ kind: "ping" }),
          timeOut: (sent) => this.timeOut(worker, sent),
          condemn: () => this.#condemn(worker),
          kill: () => this.#events.stuck(worker),
        },
        this.#clock,
      );
    this.#supervisors.set(worker, supervisor);
    return supervisor;
  }

  #condemn(worker: WorkerHandle): void {
    const workers = this.#workers;
    if (!workers.hasSlot(worker)) return;
    workers.vacateSlot(worker);
    workers.recall((_, holder) => holder === worker);
    workers.replace(worker);
    this.#events.changed();
  }
}
