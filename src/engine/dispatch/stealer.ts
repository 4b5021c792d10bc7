import type { Clock, StopTimer } from "../../base/clock.ts";
import type { SentChunk } from "../workers/sent_chunk.ts";
import type { WorkerHandle } from "../workers/worker_handle.ts";
import type { WorkerSet } from "../workers/worker_set.ts";

/** A worker idles this long before it is given the unstarted end of a chunk that another is running. */
const STEAL_AFTER_MS = 1;

type Workers = Pick<WorkerSet, "slots" | "all" | "recall">;

/** Takes unstarted items back from busy workers, for those that are idle. */
export class Stealer {
  readonly #workers: Workers;
  readonly #clock: Clock;
  readonly #onStolen: () => void;
  #stopTimer: StopTimer | undefined;

  constructor(workers: Workers, clock: Clock, onStolen: () => void) {
    this.#workers = workers;
    this.#clock = clock;
    this.#onStolen = onStolen;
  }

  /** True if it took chunks that waited behind others. A chunk that is running gets a moment to end by itself. */
  steal(): boolean {
    let hasQueued = false;
    let hasTail = false;
    for (const worker of this.#workers.all) {
      for (const sent of worker.chunks) {
        if (!canSteal(sent, worker)) continue;
        if (isQueued(sent, worker)) hasQueued = true;
        else hasTail ||= sent.end > 1;
      }
    }
    if (hasTail) this.#stopTimer ??= this.#clock.backgroundTimer(STEAL_AFTER_MS, this.#stealTails);
    return hasQueued && this.#workers.recall((sent, worker) => canSteal(sent, worker) && isQueued(sent, worker));
  }

  stop(): void {
    this.#stopTimer?.();
    this.#stopTimer = undefined;
  }

  readonly #stealTails = (): void => {
    this.#stopTimer = undefined;
    if (!this.#workers.slots.some((worker) => worker?.isIdle)) return;
    const sentBefore = this.#clock.now() - STEAL_AFTER_MS;
    this.#workers.recall((sent, worker) => {
      const { workload, sentAt, end } = sent;
      if (!canSteal(sent, worker) || end === 1 || sentAt > sentBefore) return false;
      if (sentBefore - sentAt > 2 * workload.sizer.msFor(end)) workload.sizer.reset();
      return true;
    });
    this.#onStolen();
  };
}

/** A chunk is never split when the user has set `chunkSize`. */
function canSteal(sent: SentChunk, worker: WorkerHandle): boolean {
  const { workload, chunk } = sent;
  if (workload.pin >= 0 || chunk.pin >= 0 || !worker.canRecall(sent)) return false;
  return workload.options.chunkSize === undefined || worker.startedOf(sent) === 0;
}

function isQueued(sent: SentChunk, worker: WorkerHandle): boolean {
  return worker.phase === "starting" || (worker.chunks[0] !== sent && worker.startedOf(sent) === 0);
}
