/** What jobs, maps and streams have in common: their arguments, their options, and when they are cancelled. */
import assert from "node:assert/strict";
import { proxy, transfer } from "../../../mod.ts";
import { type Entry, failureOutcome, resultOutcome } from "./expected.ts";
import type { Bench } from "./ledger.ts";
import type { Work } from "./scenario.ts";
import type { Argument } from "./task.ts";

export function argumentOf(work: Work, entry: Entry): Argument {
  const { id, item } = entry;
  if (work.argument === "number") return item;
  if (work.argument === "proxy") {
    entry.proxyCalls = [];
    return { item, call: proxy((given: number) => (entry.proxyCalls?.push(given) && given * 2 + 1) as number) };
  }
  // A small buffer and a large one take different ways to a thread.
  return work.argument === "record" ? { item } : transfer(new Float64Array(id % 2 ? 4 : 3000).fill(item));
}

/** Keeps what the caller got for one item of a map or a stream. */
export function note(entry: Entry | undefined, seen: unknown, hasFailed: boolean): void {
  assert.ok(entry, `There is one result too many: ${seen}`);
  assert.equal(entry.outcome, undefined, `Item ${entry.item} has two outcomes`);
  entry.outcome = hasFailed ? failureOutcome(seen) : resultOutcome(seen);
  entry.seen = seen;
}

export function taskOptionsOf({ ledger }: Bench, work: Work, controller?: AbortController) {
  const { priority, timeout, attempts, worker } = work;
  return {
    priority,
    timeout,
    retry: attempts === undefined ? undefined : { maxAttempts: attempts, minTimeout: 2 },
    worker: worker === "by index" ? (index: number) => ledger.workerFor(work, index) as number : worker,
    signal: work.cancelsBySignal ? controller?.signal : undefined,
  };
}

/** Calls `cancel` with an index for each cancel of the work, unless the item that it waits for ends first. */
export async function runCancels(
  { journal }: Bench,
  work: Work,
  entries: Entry[],
  cancel: (index: number) => void,
): Promise<void> {
  const withFate = (wanted: string) => entries.flatMap(({ fate }, index) => (fate === wanted ? [index] : []));
  const runs = work.cancels.map(async ({ when, pick, ahead }) => {
    if (when === "at once") return cancel(pick % entries.length);
    // The first naps are the ones that start while the rest of their chunk waits.
    const candidates = withFate(pick % 2 ? "stall" : "nap").slice(0, 8);
    if (candidates.length === 0) return;
    const index = candidates[(pick >> 1) % candidates.length];
    const entry = entries[index];
    while (journal.read().startsOf(entry.id).length === 0) {
      if (entry.outcome !== undefined || entry.isAbandoned) return;
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
    cancel(Math.min(entries.length - 1, index + (entry.fate === "stall" && ahead > 1 ? 0 : ahead)));
  });
  await Promise.all(runs);
}
