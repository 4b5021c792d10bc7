import { clock } from "../../base/clock.ts";

/** How long a core waits after a failed start before it tries the same pool again. */
const RETRY_MS = 1000;
/** After this many failures in a row, trying more of the machine's cores is unlikely to help. */
const MOST_ATTEMPTS = 3;

/** The processes of one pool that could not start on this machine, or whose `init` failed. */
export class FailedStarts {
  /** By core, when it may try again. */
  readonly #retryAt = new Map<number, number>();
  #inARow = 0;

  get isRecent(): boolean {
    return [...this.#retryAt.values()].some((time) => time > clock.now());
  }

  /** A core that has failed also waits while another is starting. Otherwise they could take turns without end. */
  mayTry(core: number, isAnotherStarting: boolean): boolean {
    const retryAt = this.#retryAt.get(core);
    return retryAt === undefined || (retryAt <= clock.now() && !isAnotherStarting);
  }

  /** Gives whether another attempt on this machine is worth making before the client is told. */
  failed(core: number, cores: number, wasKilled: boolean): boolean {
    this.#retryAt.set(core, clock.now() + RETRY_MS);
    // A signal may have come from outside, so even a machine with one core tries again.
    return ++this.#inARow < (wasKilled ? MOST_ATTEMPTS : Math.min(cores, MOST_ATTEMPTS));
  }

  succeeded(core: number): void {
    this.#retryAt.delete(core);
    this.#inARow = 0;
  }
}
