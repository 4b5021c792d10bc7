/** Posts a work as one map, checks the shape of what it gives, and notes the outcome of each item. */
import assert from "node:assert/strict";
import { type Job, PMapError, type Settled } from "../../../mod.ts";
import { eventually } from "../support/checks.ts";
import { CLOSED, CRASHED, type Entry, failureOutcome, type Outcome } from "./expected.ts";
import { type Consumed, consume, INPUT_FAILURE, inputOf } from "./iterating.ts";
import type { Bench } from "./ledger.ts";
import { argumentOf, note, runCancels, taskOptionsOf } from "./posting.ts";
import type { Work } from "./scenario.ts";
import type { Argument } from "./task.ts";

function start(bench: Bench, work: Work, input: unknown, controller: AbortController): Job<unknown> {
  const { ofItem, ofSlice } = bench.tasksFor(work);
  const options = taskOptionsOf(bench, work, controller);
  if (work.via === "mapChunks") return bench.pool.mapChunks(ofSlice, input as Argument[], options);
  const { chunkSize, concurrency, maxPending, results } = work;
  const order = { settled: results !== undefined, ordered: results !== "settled, in any order" };
  return bench.pool.map(ofItem, input as Argument[], { ...options, ...order, chunkSize, concurrency, maxPending });
}

function noteResults(work: Work, entries: Entry[], results: unknown[]): void {
  for (const [position, result] of results.entries()) {
    if (work.results === undefined) {
      note(entries[position], result, false);
      continue;
    }
    const settled = result as Settled<unknown>;
    if (work.results === "settled") assert.equal(settled.index, position);
    if (settled.status === "fulfilled") note(entries[settled.index], settled.value, false);
    else note(entries[settled.index], settled.reason, true);
  }
}

/** The error holds the items that ran after the `yielded` ones, with no gap. */
function noteFailedItems(entries: Entry[], yielded: number, { index, cause, errors, results }: PMapError): void {
  for (const [i, result] of results.entries()) note(entries[yielded + i], result, errors.includes(result));
  assert.deepEqual(
    results.filter((result) => errors.includes(result)),
    errors,
  );
  assert.equal(cause, errors[0]);
  assert.equal(index, yielded + results.indexOf(cause));
}

/** `forced` lists the errors with which the test itself has ended the map. */
function checkEnd({ spy }: Bench, work: Work, entries: Entry[], { results, failure }: Consumed, forced: Outcome[]) {
  noteResults(work, entries, results);
  const inputThrows = work.input === "generator that throws";
  if (!failure) {
    if (results.length === work.iterates) return;
    assert.deepEqual(forced, [], "A map that was stopped has succeeded");
    assert.ok(!inputThrows, "A map whose input threw has succeeded");
    assert.equal(results.length, entries.length, "A map gave too few results");
    return;
  }
  const { reason } = failure;
  if (forced.length > 0) assert.equal(failureOutcome(reason), forced[0]);
  else if (inputThrows && reason === INPUT_FAILURE) {
    if (work.iterates !== undefined) assert.equal(results.length, entries.length, "Results before the error were lost");
  } else if (!(reason instanceof PMapError) || work.results !== undefined) throw reason;
  else if (work.via === "map") noteFailedItems(entries, results.length, reason);
  // The items of slices all succeed by themselves.
  else if (!(failureOutcome(reason.cause) === CRASHED && entries[0].isFragile && spy.losses > 0)) throw reason;
}

export async function postMap(bench: Bench, work: Work): Promise<void> {
  const { ledger } = bench;
  const entries = ledger.addEntries(work);
  const items = entries.map((entry) => argumentOf(work, entry));
  const { state, input } = inputOf(work, items);
  const controller = new AbortController();
  const mapping = start(bench, work, input, controller);
  for (const entry of entries) ledger.postedInPause?.add(entry);

  const forced: Outcome[] = [];
  const force = (outcome: Outcome, isUnstarted: boolean) => {
    forced.push(outcome);
    for (const entry of entries) Object.assign(entry, { isAbandoned: true, mustNotStart: isUnstarted });
  };
  if (ledger.isClosed) force(CLOSED, true);
  // An iterated map whose items are all done has nothing left to terminate, and its consumer gets the rest.
  let mayBeTerminated = false;
  ledger.beforeTerminate.push(() => {
    mayBeTerminated = true;
    if (!mapping.ready && work.via === "map" && work.iterates === undefined) force(CLOSED, false);
  });
  let mayBeCancelled = false;
  const reason = `cancelled ${entries[0].item}`;
  const consuming = consume(mapping, work);
  const cancels = runCancels(bench, work, entries, () => {
    if (mapping.ready) return;
    mayBeCancelled = true;
    // The results of slices are joined a moment after the last one, and a signal in between is too late.
    const isCertain = !(work.cancelsBySignal && work.via === "mapChunks") && !mayBeTerminated;
    if (isCertain) force(failureOutcome(reason), ledger.postedInPause?.has(entries[0]) ?? false);
    for (const entry of entries) entry.isAbandoned = true;
    if (work.cancelsBySignal) controller.abort(reason);
    else mapping.cancel(reason);
  });

  const consumed = await consuming;
  for (const entry of entries) entry.isAbandoned = true;
  const ending = consumed.failure && failureOutcome(consumed.failure.reason);
  if ((mayBeTerminated && ending === CLOSED) || (mayBeCancelled && ending === failureOutcome(reason)))
    forced.push(ending as Outcome);
  checkEnd(bench, work, entries, consumed, forced);
  for (const [i, item] of items.entries()) {
    if (item instanceof Float64Array && entries[i].outcome !== undefined)
      assert.equal(item.length, 0, "A buffer was not moved");
  }
  await cancels;
  await eventually(() => !state.isOpen);
}
