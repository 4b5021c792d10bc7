import assert from "node:assert/strict";
import { test } from "node:test";
import { PONG_MS } from "../../../src/engine/faults/supervisor.ts";
import { GRACE_MS } from "../../../src/protocol/limits.ts";
import { type FakeWorker, fakePool, settle } from "./fakes.ts";

const CRASH = { exitCode: 3, signal: null };

/** Says that the worker's newest item has started and now awaits. */
function awaitNewest(worker: FakeWorker) {
  const { chunk } = worker.chunks[worker.chunks.length - 1];
  for (const kind of ["started", "awaiting", "hungry"] as const) worker.say({ kind, chunk });
}

test("a timeout counts from the start, and an item that goes on past the grace loses its worker", async () => {
  const { post, workers, advance } = await fakePool({ workers: 1 });
  const job = post(0, { timeout: 100 });
  await advance(5000);
  workers[0].say({ kind: "started", chunk: workers[0].chunks[0].chunk });
  await advance(99);
  assert.equal(job.status, "pending");
  await advance(1);
  await assert.rejects(job, { name: "TimeoutError" });
  await advance(GRACE_MS - 1);
  assert.equal(workers[0].isKilled, false);
  await advance(1);
  assert.deepEqual(
    workers.map(({ isKilled }) => isKilled),
    [true, false],
  );
});

test("a cancelled item that ends within the grace keeps its worker, and leaves no timer", async () => {
  const { post, workers, advance, clock } = await fakePool({ workers: 1 });
  post(0).cancel();
  assert.equal(workers[0].received.at(-1)?.kind, "abort");
  await advance(GRACE_MS - 1);
  workers[0].finish();
  await advance(0);
  assert.deepEqual([workers.length, workers[0].isKilled, clock.pending], [1, false, 0]);
});

for (const answers of [true, false]) {
  test(`an overdue item ${answers ? "times out if its worker answers" : "starts again if its worker is blocked"}`, async () => {
    const { post, workers, advance } = await fakePool({ workers: 1 });
    const timed = post("timed", { timeout: 100 });
    awaitNewest(workers[0]);
    const other = post("other");
    await advance(100);
    assert.deepEqual([workers[0].received.at(-1)?.kind, timed.status], ["ping", "pending"]);
    if (answers) workers[0].say({ kind: "pong" });
    await advance(PONG_MS);
    assert.deepEqual([timed.status, other.status], [answers ? "rejected" : "pending", "pending"]);
    assert.deepEqual(workers[1]?.held, answers ? undefined : [["timed"]]);
  });
}

test("a thread that is busy with a wanted item is not replaced for a cancelled one", async () => {
  const { post, workers, advance } = await fakePool({ workers: 1, sharedMemory: true });
  const [worker] = workers;
  const cancelled = post("cancelled");
  worker.claim(1);
  worker.say({ kind: "hungry", chunk: worker.chunks[0].chunk });
  post("long");
  await settle();
  const { cell, chunk } = worker.chunks[1];
  worker.claims?.claim(cell, chunk, 0, 1);
  worker.claims?.noteCall(chunk, 0);
  cancelled.cancel();
  await advance(20 * GRACE_MS);
  assert.deepEqual([workers.length, worker.isKilled], [1, false]);
});

test("after a crash the items run again alone, and one that crashes twice fails", async () => {
  const { map, workers, advance } = await fakePool({ workers: 1 });
  const mapping = map(["deadly", "harmless"], { chunkSize: 2, settled: true });
  workers[0].events.exit(CRASH);
  await advance(0);
  workers[1].say({ kind: "ready" });
  assert.deepEqual(workers[1].held, [["deadly"]]);
  workers[1].events.exit(CRASH);
  await advance(0);
  workers[2].say({ kind: "ready" });
  workers[2].finish();
  const [first, second] = (await mapping) as { reason?: { exitCode: number }; value?: string }[];
  assert.deepEqual([first.reason?.exitCode, second.value], [3, "harmless"]);
});

test("a worker that fails to start fails only what is pinned to it, and is tried again later", async () => {
  const { post, workers, advance, warnings } = await fakePool();
  const jobs = [post("running"), post("crashing")];
  workers[1].events.exit(CRASH);
  jobs.push(post("pinned", { worker: 1 }));
  await advance(0);
  workers[2].events.exit(CRASH);
  await advance(999);
  assert.deepEqual(
    jobs.map(({ status }) => status),
    ["pending", "pending", "rejected"],
  );
  assert.deepEqual([workers.length, warnings.length], [3, 1]);
  await advance(1);
  assert.deepEqual(workers[3].held, [["crashing"]]);
});

test("a retry waits out its backoff and holds no worker", async () => {
  const { post, workers, advance } = await fakePool({ workers: 1, rerunAfterCrash: false });
  const job = post("again", { retry: { minTimeout: 100, jitter: 0 } });
  workers[0].events.exit(CRASH);
  workers[1].say({ kind: "ready" });
  await advance(99);
  assert.deepEqual(workers[1].held, []);
  await advance(1);
  assert.equal(workers[1].chunks[0].attempt, 2);
  workers[1].finish();
  assert.equal(await job, "again");
});

test("workers that take turns at failing to start do not keep work waiting for ever", async () => {
  const { post, workers, advance } = await fakePool({ isEager: false });
  const jobs = [post(0), post(1)];
  workers[0].events.exit(CRASH);
  await advance(1000);
  assert.deepEqual([workers.length, jobs[0].status], [3, "pending"]);
  workers[1].events.exit(CRASH);
  assert.equal(jobs[1].status, "rejected");
});

test("a cancelled map loses its queued chunk before its running item is signalled", async () => {
  const { map, workers, advance } = await fakePool({ workers: 1, sharedMemory: true });
  const mapping = map([0, 1]);
  await advance(0);
  const [worker] = workers;
  const [, queued] = worker.chunks;
  const couldStart: unknown[] = [];
  worker.claim(1);
  worker.onMessage = ({ kind }) =>
    kind === "abort" && couldStart.push(worker.claims?.claim(queued.cell, queued.chunk, 0, 1));
  mapping.cancel();
  assert.deepEqual(couldStart, [false]);
});
