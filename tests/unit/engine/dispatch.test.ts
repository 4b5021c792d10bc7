import assert from "node:assert/strict";
import { test } from "node:test";
import type { Scheduler } from "../../../src/engine/scheduler.ts";
import { fakePool, settle, upTo } from "./fakes.ts";

test("idle workers come first, and a thread then holds one more chunk", async () => {
  const { post, workers } = await fakePool({ sharedMemory: true });
  for (const i of upTo(6)) post(i);
  await settle();
  assert.deepEqual(
    workers.map(({ held }) => held),
    [
      [[0], [2]],
      [[1], [3]],
    ],
  );
});

test("a job is not queued where it could not be taken back, unless all there is awaiting", async () => {
  const { post, workers } = await fakePool({ workers: 1, concurrencyPerWorker: 2 });
  const [worker] = workers;
  for (const i of upTo(3)) post(i);
  await settle();
  assert.deepEqual(worker.held, [[0]]);
  worker.say({ kind: "hungry", chunk: worker.chunks[0].chunk });
  worker.say({ kind: "hungry", chunk: worker.chunks[1].chunk });
  assert.deepEqual(worker.held, [[0], [1]]);
});

test("an idle thread takes over what waits at a busy one", async () => {
  const { post, workers } = await fakePool({ sharedMemory: true });
  for (const i of upTo(3)) post(i);
  await settle();
  workers[0].claim(1);
  workers[1].finish();
  assert.deepEqual(workers[1].held, [[2]]);
  workers[0].chunks.shift();
  assert.equal(workers[0].claim(1), false);
});

test("maps take turns, and a pinned job waits for its worker", async () => {
  const { map, post, workers } = await fakePool();
  post("busy", { worker: 1 });
  post("pinned", { worker: 1 });
  map(["a1", "a2", "a3"]);
  map(["b1", "b2"]);
  await settle();
  assert.deepEqual(
    upTo(5).flatMap(() => workers[0].finish(50)),
    ["a1", "a2", "b1", "a3", "b2"],
  );
  assert.deepEqual([workers[1].finish(), workers[1].finish()], [["busy"], ["pinned"]]);
});

test("pause asks a process for its chunks back, and sends nothing until resume", async () => {
  const { scheduler, map, workers } = await fakePool({ workers: 1 });
  const [worker] = workers;
  map(upTo(4), { chunkSize: 4 });
  scheduler.pause();
  const [{ chunk }] = worker.chunks.splice(0);
  assert.deepEqual(worker.received.at(-1), { kind: "recall", chunk });
  worker.say({ kind: "returned", chunk, offset: 0 });
  await settle();
  assert.deepEqual(worker.held, []);
  scheduler.resume();
  assert.deepEqual(worker.held, [[0, 1, 2, 3]]);
});

test("rateLimit counts from when an item really starts", async () => {
  const { post, workers, advance } = await fakePool({ rateLimit: { count: 1, interval: 100 } });
  post(0);
  post(1);
  await advance(500);
  workers[0].say({ kind: "started", chunk: workers[0].chunks[0].chunk });
  await advance(99);
  assert.deepEqual(workers[1].held, []);
  await advance(1);
  assert.deepEqual(workers[1].held, [[1]]);
});

test("idleTimeout ends the workers above minWorkers", async () => {
  const { workers, advance } = await fakePool({ workers: 3, minWorkers: 1, idleTimeout: 100 });
  await advance(99);
  assert.equal(workers.filter(({ isKilled }) => isKilled).length, 0);
  await advance(1000);
  assert.equal(workers.filter(({ isKilled }) => isKilled).length, 2);
});

test("a worker that is still starting does not count toward minWorkers", async () => {
  const { post, workers, advance } = await fakePool({ minWorkers: 1, idleTimeout: 100, isEager: false });
  post(0);
  post(1);
  workers[0].say({ kind: "ready" });
  workers[0].finish();
  await advance(1000);
  assert.equal(workers[0].isKilled, false);
});

test("where a start holds up the caller, a map that ends quickly needs only two workers", async () => {
  const { map, workers, advance } = await fakePool({ startBlocks: true, isEager: false, workers: 8 });
  const mapping = map(upTo(8));
  for (const worker of workers) {
    worker.say({ kind: "ready" });
    while (worker.chunks.length > 0) worker.finish();
  }
  assert.deepEqual(await mapping, upTo(8));
  await advance(1000);
  assert.equal(workers.length, 2);
});

test("where a start holds up the caller, the later workers start once the earlier ones have work", async () => {
  const { map, workers, scheduler, advance } = await fakePool({ startBlocks: true, isEager: false, workers: 4 });
  const heldAtStart: number[][] = [];
  map(upTo(100));
  scheduler.listen({
    on: (event) =>
      void (
        event.kind === "worker" &&
        event.phase === "starting" &&
        heldAtStart.push(workers.map((w) => w.held.length))
      ),
  });
  await advance(1000);
  assert.deepEqual(heldAtStart, [
    [1, 1],
    [1, 1],
    [1, 1, 0],
    [1, 1, 1, 0],
  ]);
});

test("workers are started ahead for as many items as there are, unless the pool is paused or closed", async () => {
  const countAfter = async (step: (scheduler: Scheduler) => unknown, items: number) => {
    const { scheduler, workers } = await fakePool({ isEager: false, workers: 3 });
    step(scheduler);
    scheduler.startAhead(items);
    return workers.length;
  };
  assert.deepEqual(await Promise.all([0, 2, 100].map((items) => countAfter(() => {}, items))), [0, 2, 3]);
  assert.equal(await countAfter((scheduler) => scheduler.pause(), 2), 0);
  assert.equal(await countAfter((scheduler) => scheduler.close(() => "closed"), 2), 0);
});
