/** What jobs and maps have in common: their arguments, their options, and when they are cancelled. */
import { transfer } from "../../../mod.ts";
import type { Entry } from "./expected.ts";
import type { Bench } from "./ledger.ts";
import type { Work } from "./scenario.ts";
import type { Argument } from "./task.ts";

export function argumentOf(work: Work, { id, item }: Entry): Argument {
  if (work.argument === "number") return item;
  // A small buffer and a large one take different ways to a thread.
  return work.argument === "record" ? { item } : transfer(new Float64Array(id % 2 ? 4 : 3000).fill(item));
}

export function taskOptionsOf({ ledger }: Bench, work: Work, controller: AbortController) {
  const { priority, timeout, attempts, worker } = work;
  return {
    priority,
    timeout,
    retry: attempts === undefined ? undefined : { maxAttempts: attempts, minTimeout: 2 },
    worker: worker === "by index" ? (index: number) => ledger.workerFor(work, index) as number : worker,
    signal: work.cancelsBySignal ? controller.signal : undefined,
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
