/** Posts a work as one stream, whose generator yields the result of each item in turn. */
import assert from "node:assert/strict";
import { CLOSED, CRASHED, failureOutcome, QUEUE_FULL } from "./expected.ts";
import { consume } from "./iterating.ts";
import type { Bench } from "./ledger.ts";
import { argumentOf, note } from "./posting.ts";
import type { Work } from "./scenario.ts";

export async function postStream({ pool, ledger, spy, tasksFor }: Bench, work: Work): Promise<void> {
  const entries = ledger.addEntries(work);
  const refusals = ledger.isClosed ? [CLOSED] : ledger.queueMayBeFull ? [QUEUE_FULL] : [];
  const values = pool.stream(
    tasksFor(work).ofStream,
    entries.map((entry) => argumentOf(work, entry)),
  );
  for (const entry of entries) ledger.postedInPause?.add(entry);
  ledger.unsettled++;
  let isTerminated = false;
  ledger.beforeTerminate.push(() => {
    isTerminated = true;
  });

  const { results, failure } = await consume(values, work);
  ledger.unsettled--;
  const count = results.length;
  for (const [i, result] of results.entries()) note(entries[i], result, false);
  for (const entry of entries) entry.isAbandoned = true;
  if (!failure) return assert.equal(count, Math.min(entries.length, work.iterates as number), "A stream ended early");

  const ending = failureOutcome(failure.reason);
  if (count === 0 && refusals.includes(ending as string)) for (const entry of entries) entry.mustNotStart = true;
  // A worker can also be lost between the last value and the end.
  else if (!(isTerminated && ending === CLOSED) && !(count === entries.length && ending === CRASHED && spy.losses > 0))
    note(entries[count], failure.reason, true);
}
