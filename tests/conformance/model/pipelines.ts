/** Posts a work as one pipeline, whose answer lists the result of each item, so that a lost or doubled one shows. */
import assert from "node:assert/strict";
import { type Job, type Pipeline, PMapError, range } from "../../../mod.ts";
import { eventually } from "../support/checks.ts";
import { CLOSED, CRASHED, type Entry, failsByItself, failureOutcome, type Outcome } from "./expected.ts";
import { consume, INPUT_FAILURE, inputOf } from "./iterating.ts";
import type { Bench } from "./ledger.ts";
import { argumentOf, note, runCancels, taskOptionsOf } from "./posting.ts";
import type { Work } from "./scenario.ts";
import type { Argument } from "./task.ts";

type Input = Iterable<Argument> | AsyncIterable<Argument>;

function build(bench: Bench, work: Work, items: Argument[], input: Input, signal: AbortSignal): Pipeline<unknown> {
  const { priority, timeout, retry } = taskOptionsOf(bench, work);
  const options = { priority, timeout, retry, signal, concurrency: work.concurrency };
  const source = work.isOverRange
    ? bench.pool.parallel(range(items.length), { ...options, scope: () => [items] }).map((index) => items[index])
    : bench.pool.parallel(input, options);
  const results = source.map(bench.tasksFor(work).ofItem);
  if (!work.addsAndDrops) return results;
  return results.flatMap((result) => [null, result, null]).filter((value) => value !== null);
}

function gather(pipeline: Pipeline<unknown>, { gathers }: Work): Job<unknown> {
  if (gathers === "toArray") return pipeline.toArray();
  if (gathers === "groupBy") return pipeline.groupBy(() => "all");
  const add = (list: unknown[], result: unknown) => {
    list.push(result);
    return list;
  };
  return pipeline.reduce(add, [] as unknown[], (first, second) => first.concat(second));
}

function noteFailure(work: Work, entries: Entry[], yielded: number, { index, cause }: PMapError): void {
  assert.ok(index >= yielded, `Item ${index} was yielded, and then failed`);
  assert.equal(entries.slice(0, index).find(failsByItself), undefined, `An item before ${index} should have failed`);
  // A crash in a range is laid to the first item of its block.
  const isBlock = work.isOverRange && failureOutcome(cause) === CRASHED;
  const killer = isBlock ? entries.slice(index).find(({ fate }) => fate.startsWith("kill")) : undefined;
  note(killer ?? entries[index], cause, true);
}

export async function postPipeline(bench: Bench, work: Work): Promise<void> {
  const { ledger } = bench;
  const entries = ledger.addEntries(work);
  const items = entries.map((entry) => argumentOf(work, entry));
  const { state, input } = inputOf(work, items);
  const controller = new AbortController();
  const pipeline = build(bench, work, items, input, controller.signal);
  const job = work.iterates === undefined ? gather(pipeline, work) : undefined;
  const answer = job?.then((all) => (all instanceof Map ? all.get("all") : all));
  const consuming = consume(answer ?? pipeline, work);
  for (const entry of entries) ledger.postedInPause?.add(entry);

  // The errors with which the test itself may have ended it. It may also have finished just before.
  const stops: Outcome[] = [];
  const stop = (outcome: Outcome) => {
    stops.push(outcome);
    for (const entry of entries) entry.isAbandoned = true;
  };
  ledger.beforeTerminate.push(() => stop(CLOSED));
  const reason = `cancelled ${entries[0].item}`;
  const cancels = runCancels(bench, work, entries, () => {
    stop(failureOutcome(reason));
    if (job && !work.cancelsBySignal) job.cancel(reason);
    else controller.abort(reason);
  });

  const { results, failure } = await consuming;
  for (const entry of entries) entry.isAbandoned = true;
  for (const [i, result] of results.entries()) note(entries[i], result, false);
  const inputThrows = work.input === "generator that throws";
  if (!failure) {
    const isWhole = results.length === entries.length && !inputThrows;
    assert.ok(isWhole || results.length === work.iterates, `${results.length} results of ${entries.length} items`);
  } else if (failure.reason instanceof PMapError) noteFailure(work, entries, results.length, failure.reason);
  else if (!stops.includes(failureOutcome(failure.reason)) && !(inputThrows && failure.reason === INPUT_FAILURE))
    throw failure.reason;
  await cancels;
  await eventually(() => !state.isOpen);
}
