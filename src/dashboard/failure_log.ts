import { preview } from "../base/preview.ts";
import { shorten } from "../base/text.ts";
import { type FailureReport, LIMITS } from "./report.ts";

/** So that a map in which every item fails in its own words cannot push out the failures of the others. */
const PER_TASK = 5;
const MAX_CAUSES = 3;

/** A pool's latest failures. Those with the same task name and message are counted, not repeated. */
export class FailureLog {
  /** Newest first. A stack is formatted only when a report asks for it, as most are pushed out before then. */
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
    if (ofTask.length >= PER_TASK) entries.splice(entries.indexOf(ofTask[PER_TASK - 1]), 1);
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
    // A long message must leave room for the frames.
    const stack = String(error.stack || messageOf(error)).replace(error.message, (message) => shorten(message, 1000));
    return error.cause === undefined || causes === 0
      ? stack
      : `${stack}\nCaused by: ${stackOf(error.cause, causes - 1)}`;
  } catch {
    return messageOf(error);
  }
}
