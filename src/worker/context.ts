import { markToMove } from "../codec/moves.ts";

/** What stays the same for all tasks of one worker. */
export interface WorkerState {
  workerId: number;
  state: unknown;
  shared: unknown;
}

/** The chunk of a task. It lets a task that never yields, and so hears no message, still see that it was stopped. */
export interface Stoppable {
  readonly run: { chunk: number };
  isStopped(offset: number): boolean;
}

/** The `this` of a task. */
export class Context {
  readonly index: number;
  readonly workerId: number;
  readonly attempt: number;
  readonly state: unknown;
  readonly shared: unknown;
  readonly #chunk: Stoppable | undefined;
  readonly #offset: number;
  #isAborting = false;
  #controller: AbortController | undefined;

  constructor(worker: WorkerState, index: number, attempt: number, chunk?: Stoppable, offset = 0) {
    this.index = index;
    this.workerId = worker.workerId;
    this.attempt = attempt;
    this.state = worker.state;
    this.shared = worker.shared;
    this.#chunk = chunk;
    this.#offset = offset;
  }

  get signal(): AbortSignal {
    return this.#ownController().signal;
  }

  transfer<T>(value: T): T {
    return markToMove(value);
  }

  /** These are static, to keep them out of the task's sight. */
  static chunkOf(context: Context): number | undefined {
    return context.#chunk?.run.chunk;
  }

  static abort(context: Context, reason: unknown): void {
    // Deno does not fire a signal whose `aborted` is already true.
    context.#isAborting = true;
    context.#ownController().abort(reason);
  }

  #ownController(): AbortController {
    if (this.#controller) return this.#controller;
    this.#controller = new AbortController();
    const { signal } = this.#controller;
    const wasTold = (): boolean => Reflect.get(AbortSignal.prototype, "aborted", signal);
    const isAborted = (): boolean => wasTold() || (!this.#isAborting && this.#chunk?.isStopped(this.#offset) === true);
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
