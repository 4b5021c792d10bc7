import type { ChunkFailure, WorkerExit } from "../../../runtime/adapter.ts";
import { TimeoutError } from "../../base/errors.ts";
import type { Settings } from "../settings.ts";
import { partOf } from "../work/chunk.ts";
import type { WorkSet } from "../work/work_set.ts";
import { crashError } from "../workers/crash_error.ts";
import type { SentChunk } from "../workers/sent_chunk.ts";
import type { WorkerHandle } from "../workers/worker_handle.ts";
import type { Surroundings, WorkerSet } from "../workers/worker_set.ts";
import type { Stopper } from "./stopper.ts";

/** Once this many more workers than the pool has have died in a row without starting an item, none is expected to start. */
const MOST_STARTUP_FAILURES = 3;
/** While other workers carry the load, a slot whose worker failed to start is left empty this long. */
const RESTART_DELAY_MS = 1000;

export interface RecoveryParts {
  workers: Pick<WorkerSet, "slots" | "hasSlot" | "finish" | "end" | "replace" | "onDeathOutsideWork">;
  work: Pick<WorkSet, "failQueued">;
  stopper: Pick<Stopper, "supervisorOf" | "timeOut">;
  /** An empty slot may be filled again. */
  changed(): void;
  /** Ends the pool, for one that cannot outlive its worker. */
  terminate(error: unknown): void;
}

/** Decides what becomes of the items of a worker that is lost: each runs again, or fails with the cause. */
export class Recovery {
  readonly #settings: Settings;
  readonly #around: Pick<Surroundings, "clock" | "warn">;
  readonly #parts: RecoveryParts;
  readonly #restingSlots = new Set<number>();
  /** The slots whose workers have failed to start since one was last seen to be ready. */
  readonly #failedSlots = new Set<number>();
  #startupFailures = 0;
  #hasWarnedOfStart = false;

  constructor(settings: Settings, around: Pick<Surroundings, "clock" | "warn">, parts: RecoveryParts) {
    this.#settings = settings;
    this.#around = around;
    this.#parts = parts;
  }

  /** Whether this slot's worker has just failed to start, and other workers are there to do without it. */
  isResting(id: number): boolean {
    return this.#restingSlots.has(id) && this.#parts.workers.slots.some((worker) => worker !== undefined);
  }

  /** A worker has died by itself. */
  onExit(worker: WorkerHandle, exit: WorkerExit): void {
    const { workers } = this.#parts;
    const { phase, chunks, hasReported } = worker;
    if (phase === "ended") return;
    const hasWorked = hasReported || (phase === "ready" && chunks.some((sent) => worker.startedOf(sent) > 0));
    this.#startupFailures = hasWorked ? 0 : this.#startupFailures + 1;
    // A signal from outside says nothing about whether the next worker can start.
    const mayRecover = phase === "ready" || (phase !== "exiting" && exit.signal !== null);
    if (!mayRecover || this.#startupFailures > MOST_STARTUP_FAILURES + workers.slots.length) {
      this.#startupFailures = 0;
      workers.onDeathOutsideWork(worker, exit);
      return;
    }
    // A task may have thrown this after it had returned. No job would then carry it, so it is shown.
    if (exit.cause !== undefined && !this.#settings.terminateOnCrash && !chunks.some(({ chunk }) => chunk.hasCrashed))
      this.#around.warn(`worker ${worker.id} died of an uncaught error and is replaced.`, exit.cause);
    this.#evict(worker, exit, true);
  }

  /** A worker is blocked by an item that should have stopped. */
  onStuck(worker: WorkerHandle): void {
    if (worker.phase !== "ended") this.#evict(worker, { exitCode: null, signal: null }, false);
  }

  /** One chunk has failed, on a backend where that says nothing about the worker's other chunks. */
  onChunkFailed(worker: WorkerHandle, id: number, failure: ChunkFailure): void {
    const sent = worker.chunkById(id);
    if (!sent) return;
    const { workload } = sent;
    this.#parts.workers.finish(worker, sent);
    if (sent.isAbandoned) return;
    if (failure.kind === "timeout") this.#parts.stopper.timeOut(worker, sent);
    else if (!("exit" in failure)) {
      const message = `Cannot start a worker as init took longer than initTimeout: ${this.#settings.initTimeout} ms`;
      workload.stop(new TimeoutError(message), false);
    } else if (failure.kind === "unstarted") {
      workload.stop(crashError("A worker died as it started, or in init", failure.exit, this.#settings), false);
    } else this.#rerunOrFail(sent, failure.exit, failure.kind === "crashed", workload.options.timeout !== undefined);
  }

  /** Fails the work that no other worker can do. A new call tries a new worker, so there is no loop. */
  onStartFailed(id: number, error: unknown, worker: WorkerHandle | undefined): void {
    const { workers, work, changed } = this.#parts;
    for (const sent of worker?.chunks.toReversed() ?? []) {
      if (sent.isMoved) sent.workload.failAttempt(sent.chunk, 0, error);
      else worker?.giveBack(sent, 0);
      workers.finish(worker as WorkerHandle, sent);
    }
    const isAnyReady = workers.slots.some((other) => other?.phase === "ready");
    if (isAnyReady) this.#failedSlots.clear();
    this.#failedSlots.add(id);
    // A worker that is only trying again gives no hope, or slow failures could take turns for ever.
    const hasHope = workers.slots.some((other) => other && !this.#failedSlots.has(other.id));
    if (!hasHope) this.#failedSlots.clear();
    work.failQueued(error, hasHope ? id : undefined);
    if (!hasHope || this.#restingSlots.has(id)) return;
    this.#restingSlots.add(id);
    this.#around.clock.backgroundTimer(RESTART_DELAY_MS, () => {
      this.#restingSlots.delete(id);
      changed();
    });
    if (this.#hasWarnedOfStart || !isAnyReady) return;
    this.#hasWarnedOfStart = true;
    this.#around.warn(`worker ${id} failed to start. The others go on, and it will be tried again.`, error);
  }

  /** Ends a worker that has died or must be killed, and settles or requeues all that it held. */
  #evict(worker: WorkerHandle, exit: WorkerExit, hasCrashed: boolean): void {
    const { workers, stopper, terminate } = this.#parts;
    if (this.#settings.terminateOnCrash) {
      terminate(crashError("Cannot reach the actor as its worker died", exit, this.#settings));
      return;
    }
    // Newest first, since each goes back to the front of the queue.
    const chunks = worker.chunks.toReversed();
    const timed = chunks.filter((sent) => stopper.supervisorOf(worker)?.stateOf(sent));
    // From here on the worker can start nothing more, so what it has claimed is all that may have run.
    for (const sent of chunks) {
      if (sent.isMoved) continue;
      if (worker.phase === "ready") worker.takeBack(sent);
      else worker.giveBack(sent, 0);
    }
    const isReplaced = workers.hasSlot(worker) && (worker.hasReported || chunks.length > 0 || exit.signal !== null);
    workers.end(worker, hasCrashed ? "crashed" : "stuck");
    const end = hasCrashed ? exit : { ...exit, cause: new Error("it was replaced, since another task blocked it") };
    for (const sent of chunks) {
      workers.finish(worker, sent);
      if (!sent.isAbandoned) this.#rerunOrFail(sent, end, hasCrashed, timed.includes(sent));
    }
    if (isReplaced) workers.replace(worker);
  }

  #rerunOrFail(sent: SentChunk, exit: WorkerExit, hasCrashed: boolean, wasTimed: boolean): void {
    const { workload, chunk } = sent;
    const obstacle = this.#obstacleToRerun(sent, hasCrashed);
    const isAlone = chunk.isAlone || hasCrashed || wasTimed;
    for (const [offset, count] of sent.gaps()) {
      if (obstacle === undefined) {
        workload.requeue({ ...partOf(chunk, offset, count), isAlone, hasCrashed: chunk.hasCrashed || hasCrashed });
        continue;
      }
      for (let at = offset; at < offset + count; at++) {
        const what = `Cannot finish ${workload.describe(chunk.start + at)} as ${obstacle}`;
        workload.failAttempt(chunk, at, workload.siteOf(chunk.start + at).own(crashError(what, exit, this.#settings)));
      }
    }
  }

  #obstacleToRerun({ workload, chunk, isMoved }: SentChunk, hasCrashed: boolean): string | undefined {
    if (!this.#settings.rerunAfterCrash) return "its worker died, and rerunAfterCrash is false";
    if (isMoved) return "its worker died with the buffers that transfer() had moved to it";
    if (hasCrashed && chunk.hasCrashed) return "its worker died, and so did the one that ran it again alone";
    return workload.options.obstacleToRerun?.();
  }
}
