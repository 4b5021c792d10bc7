import { preview } from "../base/preview.ts";
import { shorten } from "../base/text.ts";
import { type FailureReport, LIMITS } from "./report.ts";

/** Without a limit for each name, one map whose items all fail with different messages would fill the whole log. */
const MAX_PER_NAME = 5;
const MAX_CAUSES = 3;

/** A pool's latest failures. Failures with the same name and message share one entry, which counts them. */
export class FailureLog {
  /** Newest first. A stack is formatted only when a report asks for it, since most entries are dropped before then. */
  readonly #entries: (Omit<FailureReport, "stack"> & { stack?: string; error: unknown })[] = [];
  #nextId = 0;

  add(taskName: string, index: number, error: unknown): void {
    const task = shorten(taskName, LIMITS.nameLength);
    const message = shorten(messageOf(error), LIMITS.textLength);
    const entries = this.#entries;
    const ofTask = entries.filter((entry) => entry.task === task);
    const same = ofTask.find((entry) => entry.message === message);
    if (same) {
      same.count++;
      return;
    }
    if (ofTask.length >= MAX_PER_NAME) entries.splice(entries.indexOf(ofTask[MAX_PER_NAME - 1]), 1);
    if (entries.unshift({ id: this.#nextId++, task, index, count: 1, message, error }) > LIMITS.failures) entries.pop();
  }

  report(): FailureReport[] {
    return this.#entries.map((entry) => {
      const { error, stack = shorten(stackOf(error, MAX_CAUSES), LIMITS.stackLength), ...rest } = entry;
      entry.stack = stack;
      entry.error = undefined;
      return { ...rest, stack };
    });
  }
}

function messageOf(error: unknown): string {
  try {
    return error instanceof Error ? `${error.name}: ${error.message}` : `Threw ${preview([error])}`;
  } catch {
    return "Threw a value that cannot be shown";
  }
}

function stackOf(error: unknown, causes: number): string {
  try {
    if (!(error instanceof Error)) return messageOf(error);
    // Shorten the message, so that the frames after it survive the limit on the stack's length.
    const stack = String(error.stack || messageOf(error)).replace(error.message, (message) => shorten(message, 1000));
    return error.cause === undefined || causes === 0
      ? stack
      : `${stack}\nCaused by: ${stackOf(error.cause, causes - 1)}`;
  } catch {
    return messageOf(error);
  }
}
