import { host } from "../../../runtime/hosts/host.ts";
import { SPIN_MS } from "../../protocol/limits.ts";
import type { FromWorker } from "../../protocol/messages.ts";
import type { Settings } from "../settings.ts";
import type { WorkerHandle } from "../workers/worker_handle.ts";

/** A job this short is over before a parked thread would have woken. */
const LONGEST_JOB_MS = 0.05;
/** A job posted this soon after the last result is one of a chain. */
const LONGEST_GAP_MS = 0.1;
/** If every spin misses, one in this many jobs adds about 3% to their messages. */
const MOST_SKIPPED = 256;
const resolved = Promise.resolve();

/** On one core the side that spins only keeps the other from running. */
export function spinsAtAll({ backend }: Settings): boolean {
  return backend.capabilities.isolated && host.cores() > 1 && host.env("ALLCORES_SPIN") !== "0";
}

/** Waits at the mailbox for the result of a short job in a chain of jobs, and backs off when that does not pay. */
export class Spinner {
  lastResultAt = Number.NEGATIVE_INFINITY;
  readonly #deliver: (lane: WorkerHandle, messages: FromWorker[]) => void;
  #lane: WorkerHandle | undefined;
  #toSkip = 0;
  /** Doubles with each miss and halves with each hit. */
  #penalty = 0;

  constructor(deliver: (lane: WorkerHandle, messages: FromWorker[]) => void) {
    this.#deliver = deliver;
  }

  /** Whether the job now being sent to an otherwise idle pool should go by way of the mailbox. */
  suits(lane: WorkerHandle, msPerItem: number | undefined, now: number): boolean {
    if (!lane.channel.hasMailbox || this.#lane || now - this.lastResultAt > LONGEST_GAP_MS) return false;
    return msPerItem !== undefined && msPerItem < LONGEST_JOB_MS && this.#toSkip-- <= 0;
  }

  /** Opens the slot now, before the job is sent, and spins once the caller's own code has run. */
  listen(lane: WorkerHandle): void {
    this.#lane = lane;
    lane.channel.expectMail();
    void resolved.then(this.#spin);
  }

  readonly #spin = (): void => {
    const lane = this.#lane as WorkerHandle;
    this.#lane = undefined;
    const message = lane.channel.awaitMail(lane.flights.length === 1 ? SPIN_MS : 0);
    this.#penalty = message ? this.#penalty / 2 : Math.min(MOST_SKIPPED, this.#penalty * 2 + 1);
    this.#toSkip = message ? 0 : Math.floor(this.#penalty) - 1;
    if (message) this.#deliver(lane, [message]);
  };
}
