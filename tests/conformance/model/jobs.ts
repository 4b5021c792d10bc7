/** Posts a work as background jobs, and notes what each one gives. */
import assert from "node:assert/strict";
import type { Job } from "../../../mod.ts";
import { CLOSED, type Entry, failureOutcome, QUEUE_FULL, resultOutcome } from "./expected.ts";
import type { Bench } from "./ledger.ts";
import { argumentOf, runCancels, taskOptionsOf } from "./posting.ts";
import type { Work } from "./scenario.ts";

interface PostedJob {
  settled: Promise<void>;
  cancel(): void;
}

function startJob(bench: Bench, work: Work, entry: Entry): [Job<unknown>, cancel: (reason: string) => void] {
  const task = bench.tasksFor(work).ofItem;
  const argument = argumentOf(work, entry);
  const controller = work.via === "apply" ? new AbortController() : undefined;
  const job = controller
    ? bench.pool.apply(task, [argument], taskOptionsOf(bench, work, controller))
    : bench.pool.postpone(task, argument);
  if (argument instanceof Float64Array && !job.ready) assert.equal(argument.length, 0, "A buffer was not moved");
  return [job, (reason) => (controller && work.cancelsBySignal ? controller.abort(reason) : job.cancel(reason))];
}

function postJob(bench: Bench, work: Work, entry: Entry): PostedJob {
  const { ledger } = bench;
  const [job, cancel] = startJob(bench, work, entry);
  if (ledger.isClosed) entry.forced = CLOSED;
  else if (ledger.queueMustBeFull || (ledger.queueMayBeFull && job.ready)) entry.forced = QUEUE_FULL;
  if (job.ready !== (entry.forced !== undefined)) {
    job.catch(() => {});
    assert.fail(`Item ${entry.item} is ${job.status} as it is posted`);
  }
  entry.mustNotStart = job.ready;
  ledger.postedInPause?.add(entry);
  if (ledger.postedInPause && !job.ready) ledger.waitingJobs.add(entry);
  const weight = job.ready ? 0 : 1;
  ledger.unsettled += weight;
  ledger.beforeTerminate.push(() => {
    if (!job.ready) entry.forced = CLOSED;
  });

  const note = (status: string, outcomeOf: typeof resultOutcome) => (seen: unknown) => {
    ledger.unsettled -= weight;
    entry.outcome = outcomeOf(seen);
    entry.seen = seen;
    assert.equal(job.status, status);
  };
  return {
    settled: job.then(note("fulfilled", resultOutcome), note("rejected", failureOutcome)),
    cancel() {
      const reason = `cancelled ${entry.item}`;
      if (!job.ready) entry.forced = failureOutcome(reason);
      entry.mustNotStart ||= ledger.waitingJobs.delete(entry);
      cancel(reason);
    },
  };
}

export async function postBurst(bench: Bench, work: Work): Promise<void> {
  const entries = bench.ledger.addEntries(work);
  const jobs = entries.map((entry) => postJob(bench, work, entry));
  const cancels = runCancels(bench, work, entries, (index) => jobs[index].cancel());
  await Promise.all([cancels, ...jobs.map(({ settled }) => settled)]);
}

export async function postChain(bench: Bench, work: Work): Promise<void> {
  const { ledger, spy } = bench;
  const entries = ledger.addEntries(work);
  const sentBefore = spy.chunksSent;
  for (const entry of entries) await postJob(bench, work, entry).settled;
  // Each of these jobs travelled alone, so one that had no message went by the mailbox.
  const ran = entries.filter(({ forced }) => !forced).length;
  if (spy.chunksSent - sentBefore < ran) spy.reached.add("mailbox");
}
