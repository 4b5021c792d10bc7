import { markToMove } from "../codec/moves.ts";

/** What stays the same for all tasks of one worker. */
export interface WorkerState {
  workerId: number;
  state: unknown;
  shared: unknown;
}

/** The `this` of a task. */
export class Context {
  readonly index: number;
  readonly workerId: number;
  readonly attempt: number;
  readonly state: unknown;
  readonly shared: unknown;
  #isOverdue: (() => boolean) | undefined;
  #controller: AbortController | undefined;

  /** `isOverdue` lets a task that never yields, and so hears no message, still see that it was stopped. */
  constructor(worker: WorkerState, index: number, attempt: number, isOverdue?: () => boolean) {
    this.index = index;
    this.workerId = worker.workerId;
    this.attempt = attempt;
    this.state = worker.state;
    this.shared = worker.shared;
    this.#isOverdue = isOverdue;
  }

  get signal(): AbortSignal {
    return this.#ownController().signal;
  }

  transfer<T>(value: T): T {
    return markToMove(value);
  }

  /** Static, to keep it out of the task's sight. */
  static abort(context: Context, reason: unknown): void {
    // Deno does not fire a signal whose `aborted` is already true.
    context.#isOverdue = undefined;
    context.#ownController().abort(reason);
  }

  #ownController(): AbortController {
    if (this.#controller) return this.#controller;
    this.#controller = new AbortController();
    const { signal } = this.#controller;
    const wasTold = (): boolean => Reflect.get(AbortSignal.prototype, "aborted", signal);
    const isAborted = (): boolean => wasTold() || this.#isOverdue?.() === true;
    // The signal is not fired from here: the caller's message, which has the reason, does that.
    Object.defineProperties(signal, {
      aborted: { get: isAborted },
      throwIfAborted: {
        value: (): void => {
          if (isAborted()) throw wasTold() ? signal.reason : new DOMException("The task was stopped", "AbortError");
        },
      },
    });
    return this.#controller;
  }
}
