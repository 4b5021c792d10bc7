import { SPIN_MS } from "../../protocol/limits.ts";
import type { FromWorker } from "../../protocol/messages.ts";
import type { WorkerHandle } from "../workers/worker_handle.ts";
import type { Turn } from "./turn.ts";

/** A job this short is over before a sleeping thread would have woken. */
const LONGEST_JOB_MS = 0.05;
/** A job posted this soon after the last result is one of a chain. */
const LONGEST_GAP_MS = 0.1;
/** If every spin misses, only one job in this many still tries, which adds about 3% to their cost. */
const MOST_SKIPPED = 256;
const resolved = Promise.resolve();

/** Waits at the mailbox for the result of a short job in a chain of jobs, and backs off when that does not pay. */
export class Spinner {
  readonly #turn: Pick<Turn, "watch">;
  readonly #deliver: (worker: WorkerHandle, messages: FromWorker[]) => void;
  #lastResultAt = Number.NEGATIVE_INFINITY;
  #worker: WorkerHandle | undefined;
  #toSkip = 0;
  /** Doubles with each miss and halves with each hit. */
  #penalty = 0;

  constructor(turn: Pick<Turn, "watch">, deliver: (worker: WorkerHandle, messages: FromWorker[]) => void) {
    this.#turn = turn;
    this.#deliver = deliver;
  }

  noteResult(now: number): void {
    this.#lastResultAt = now;
  }

  /**
   * For the only job in a pool, just before it is sent. True if it is one of a chain of short jobs. The slot then opens
   * now, and the spin begins once the caller's own code has run.
   */
  tryChain(worker: WorkerHandle, msPerItem: number | undefined, now: number): boolean {
    if (!worker.channel.hasMailbox || this.#worker || now - this.#lastResultAt > LONGEST_GAP_MS) return false;
    if (msPerItem === undefined || msPerItem >= LONGEST_JOB_MS || this.#toSkip-- > 0) return false;
    // This one result comes as a plain message, so that the event loop gets its turn.
    if (this.#turn.watch(now)) return true;
    this.#worker = worker;
    worker.channel.expectMail();
    void resolved.then(this.#spin);
    return true;
  }

  readonly #spin = (): void => {
    const worker = this.#worker as WorkerHandle;
    this.#worker = undefined;
    const message = worker.channel.awaitMail(worker.chunks.length === 1 ? SPIN_MS : 0);
    this.#penalty = message ? this.#penalty / 2 : Math.min(MOST_SKIPPED, this.#penalty * 2 + 1);
    this.#toSkip = message ? 0 : Math.floor(this.#penalty) - 1;
    if (message) this.#deliver(worker, [message]);
  };
}
