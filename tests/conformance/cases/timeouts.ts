import assert from "node:assert/strict";
import { TimeoutError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { aWhile, causeOf, failureOfKind, range, rejectedIn, steady } from "../support/checks.ts";
import { held, lifeOf, never, newLife, spin, untilAborted } from "../support/tasks.ts";

const { test } = topic("timeouts");

test("the job rejects, the signal fires, and a task that heeds it keeps its worker", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, init: newLife });
  const life = await lifeOf(pool);
  const error = await failureOfKind(pool.apply(untilAborted(board), [], { timeout: 30 }), TimeoutError);
  assert.match(error.message, /30/);
  await board.until("aborted");
  assert.equal(await lifeOf(pool), life);
});

test("the clock starts when the item does, not when it is queued", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const blocker = pool.postpone(held(board), "blocker");
  const patient = pool.apply(() => "in time", [], { timeout: 400 });
  await board.until("blocker");
  await aWhile(500);
  board.mark("go");
  assert.deepEqual([await blocker, await patient], ["blocker", "in time"]);
});

test("each item of a map has its own timeout", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const nap = () => new Promise((resolve) => setTimeout(resolve, 20));
  assert.equal((await pool.map(nap, range(30), { timeout: 500, concurrency: 1, chunkSize: 30 })).length, 30);
  assert.ok((await causeOf(pool.map(never, [1], { timeout: 10 }))) instanceof TimeoutError);
});

test("a timeout too long for a timer is not taken for a short one", async ({ pool }) => {
  const nap = () => new Promise((resolve) => setTimeout(resolve, 20, "slept"));
  for (const timeout of [2 ** 32, Number.POSITIVE_INFINITY]) {
    assert.equal(await pool.apply(nap, [], { timeout }).wait({ timeout }), "slept");
  }
});

test("a task that never settles gives up its place", async ({ makePool }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const [stuck, next] = [pool.apply(never, [], { timeout: 20 }), pool.postpone(() => "next")];
  await failureOfKind(stuck, TimeoutError);
  assert.equal(await next, "next");
});

test("an endless loop is stopped, and its worker replaced", ["isolation"], async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  const tick = withBoard(board, () => {
    for (let last = 0; ; ) {
      if (performance.now() < last + 5) continue;
      last = performance.now();
      board.mark("tick");
    }
  });
  await failureOfKind(pool.apply(tick, [], { timeout: 50 }), TimeoutError);
  assert.equal(await pool.postpone(() => "alive"), "alive");
  await steady(() => board.count("tick"));
});

test("a loop that never yields can see its signal", ["isolation"], async ({ pool, board }) => {
  const polite = withBoard(board, function (this: { signal: AbortSignal }) {
    while (!this.signal.aborted);
    board.mark("saw it");
  });
  await failureOfKind(pool.apply(polite, [], { timeout: 20 }), TimeoutError);
  await board.until("saw it");
  await pool.onIdle();
});

test("a result that comes too late is a timeout", async ({ pool }) => {
  const late = () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 120);
  await failureOfKind(pool.apply(late, [], { timeout: 20 }), TimeoutError);
  // Also when the caller is too busy to watch the clock.
  const job = pool.apply(late, [], { timeout: 20 });
  for (const _ of range(2)) late();
  await failureOfKind(job, TimeoutError);
});

test(
  "a result that came in time is no timeout, however late the caller looks",
  ["isolation", "programs"],
  async ({ pool, board }) => {
    await pool.onIdle();
    const job = pool.apply(held(board), ["started"], { timeout: 500 });
    await board.until("started");
    board.mark("go");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 550);
    assert.equal(await job, "started");
  },
);

test("no other job fails when a stuck task loses its worker", ["isolation"], async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  const neighbours = [pool.postpone(held(board), "plain"), pool.apply(held(board), ["timed"], { timeout: 60_000 })];
  await board.until("timed");
  const stuck = pool.apply(spin, [], { timeout: 20 });
  const behind = pool.map((x) => x, range(100));
  await failureOfKind(stuck, TimeoutError);
  board.mark("go");
  assert.deepEqual(await Promise.all([...neighbours, behind]), ["plain", "timed", range(100)]);
});

test("one endless item among 10,000 is the only one rejected", ["isolation"], async ({ pool }) => {
  const poisoned = (x: number) => {
    while (x === 6789);
    return x * 2;
  };
  const results = await pool.map(poisoned, range(10_000), { settled: true, timeout: 1000 });
  assert.deepEqual(rejectedIn(results), [6789]);
  for (const result of results) {
    assert.ok(
      result.status === "fulfilled" ? result.value === result.index * 2 : result.reason instanceof TimeoutError,
    );
  }
});

test("so is one that loops after an await, among others that await", ["cancelBusyLoop"], async ({ pool }) => {
  const poisoned = async (x: number) => {
    await new Promise((resolve) => setTimeout(resolve, 1));
    while (x === 150);
  };
  assert.deepEqual(rejectedIn(await pool.map(poisoned, range(300), { settled: true, timeout: 500 })), [150]);
});
