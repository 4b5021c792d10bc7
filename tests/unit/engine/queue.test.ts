import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { WorkQueue } from "../../../src/engine/work/work_queue.ts";
import { fakePool, settle, upTo } from "./fakes.ts";

const entry = (name: string, priority = 0, pin = -1) => ({ name, priority, pin });

function orderFor(queue: WorkQueue<ReturnType<typeof entry>>, workerId: number) {
  const names: string[] = [];
  queue.next(workerId, ({ name }) => (names.push(name) ? "skip" : "wait"));
  return names.join(" ");
}

test("a worker sees what it may run, by priority and then by arrival", () => {
  const queue = new WorkQueue<ReturnType<typeof entry>>();
  for (const each of [entry("a"), entry("pinned", 0, 1), entry("b"), entry("low", -1), entry("high", 5)])
    queue.add(each);
  queue.add(entry("front"), true);
  assert.equal(orderFor(queue, 0), "high front a b low");
  assert.equal(orderFor(queue, 1), "high front a pinned b low");
});

test("the judge can remove an entry, take one, or keep the rest from overtaking", () => {
  const queue = new WorkQueue<ReturnType<typeof entry>>();
  for (const each of [entry("empty", 2), entry("next", 1), entry("last")]) queue.add(each);
  assert.equal(queue.next(0, ({ name }) => (name === "empty" ? "remove" : "take"))?.name, "next");
  assert.equal(
    queue.next(0, ({ name }) => (name === "next" ? "wait" : "take")),
    undefined,
  );
  assert.equal(orderFor(queue, 0), "next last");
});

test("however long the queue, jobs start by priority and then in order, and cancelled ones never", async () => {
  const job = fc.record({ priority: fc.integer({ min: -2, max: 2 }), isCancelled: fc.boolean() });
  const property = fc.asyncProperty(fc.array(job, { minLength: 600, maxLength: 900 }), async (specs) => {
    const { scheduler, post, workers } = await fakePool({ workers: 1 });
    scheduler.pause();
    const jobs = specs.map(({ priority }, i) => post(i, { priority }));
    for (const [i, { isCancelled }] of specs.entries()) if (isCancelled) jobs[i].cancel();
    const wanted = upTo(specs.length).filter((i) => !specs[i].isCancelled);
    assert.equal(scheduler.stats.queued, wanted.length);
    scheduler.resume();
    const started = [];
    while (workers[0].chunks.length > 0) started.push(...workers[0].finish());
    assert.deepEqual(
      started,
      wanted.toSorted((a, b) => specs[b].priority - specs[a].priority),
    );
    assert.deepEqual(await Promise.all(wanted.map((i) => jobs[i])), wanted);
  });
  await fc.assert(property, { seed: 11, numRuns: 5 });
});

test("maxQueued counts the jobs that wait, and not those that run", async () => {
  const { post, workers } = await fakePool({ workers: 1, maxQueued: 2 });
  const jobs = upTo(4).map((i) => post(i));
  assert.deepEqual(
    jobs.map(({ status }) => status),
    ["pending", "pending", "pending", "rejected"],
  );
  await settle();
  workers[0].finish();
  assert.deepEqual([post(4).status, post(5).status], ["pending", "rejected"]);
});
