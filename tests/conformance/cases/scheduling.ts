import assert from "node:assert/strict";
import { PMapError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { ascending, aWhile, counter, eventually, failureOf, range, rejectedIn } from "../support/checks.ts";
import { held, marking } from "../support/tasks.ts";

const { test } = topic("scheduling");

function workerId(this: { workerId: number }): number {
  return this.workerId;
}

test("worker runs a job or a whole map on that worker", ["affinity"], async ({ pool }) => {
  for (const worker of [1, 0]) {
    assert.equal(await pool.apply(workerId, [], { worker }), worker);
    assert.deepEqual(await pool.map(workerId, range(500), { worker }), new Array(500).fill(worker));
  }
});

test(
  "a worker function deals the items, and each worker runs its own in order",
  ["affinity"],
  async ({ pool, board }) => {
    const note = withBoard(board, function (this: { workerId: number }, x: number) {
      board.mark(x);
      return this.workerId;
    });
    assert.deepEqual(
      await pool.map(note, range(60), { worker: (i) => i % 2 }),
      range(60).map((i) => i % 2),
    );
    const odd = board
      .lines()
      .map(Number)
      .filter((x) => x % 2);
    assert.deepEqual(odd, ascending(odd));
  },
);

test("a worker function that gives no worker, or throws, is an error", ["affinity"], async ({ pool }) => {
  const reasonOf = (error: unknown) => (error instanceof PMapError ? error.cause : error);
  assert.ok(reasonOf(await failureOf(pool.map((x) => x, range(5), { worker: (i) => i }))) instanceof RangeError);
  const worker = () => assert.fail("no idea");
  assert.match(String(reasonOf(await failureOf(pool.map((x) => x, range(5), { worker })))), /no idea/);
});

test("broadcast runs once on every worker, busy or not", ["affinity"], async ({ makePool, board }) => {
  const pool = makePool({ workers: 3 });
  const busy = pool.postpone(held(board), "busy");
  const greet = function (this: { workerId: number }, word: string) {
    return `${word} ${this.workerId}`;
  };
  assert.deepEqual(await pool.broadcast(greet, "hi"), ["hi 0", "hi 1", "hi 2"]);
  await failureOf(pool.broadcast(() => Promise.reject(new Error("no"))));
  board.mark("go");
  await busy;
});

test("higher priority starts first, and equals in order of arrival", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const note = marking(board);
  pool.pause();
  const work = [
    pool.apply(note, ["low"], { priority: -1 }),
    pool.postpone(note, "first"),
    pool.postpone(note, "second"),
    pool.map(note, ["map 1", "map 2"], { priority: 1 }),
    pool.apply(note, ["top"], { priority: 9 }),
  ];
  pool.resume();
  await Promise.all(work);
  assert.deepEqual(board.lines(), ["top", "map 1", "map 2", "first", "second", "low"]);
});

test("an urgent job overtakes a queue that is already long", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const work = range(30).map((x) => pool.postpone(held(board), x));
  await board.until(0);
  work.push(pool.apply(held(board), [99], { priority: 1 }));
  board.mark("go");
  await Promise.all(work);
  assert.ok(board.lines().indexOf("99") <= 4, `${board.lines()}`);
});

test("a short job or map does not wait for a long map to end", async ({ pool }) => {
  const { seen, numbers } = counter();
  const slow = () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  const long = [pool.map(slow, numbers), pool.map(slow, range(1_000_000))];
  const failures = Promise.all(long.map((mapping) => failureOf(mapping)));
  await eventually(() => seen.pulled > 0);
  assert.equal(await pool.postpone(() => "short"), "short");
  assert.deepEqual(await pool.map((x) => x, range(10)), range(10));
  for (const mapping of long) mapping.cancel();
  await failures;
  await pool.onIdle();
});

test("pause lets running items finish and starts no other until resume", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  const running = pool.postpone(held(board), "running");
  await board.until("running");
  pool.pause();
  const waiting = Promise.all([pool.postpone(marking(board), "job"), pool.map(marking(board), ["item"])]);
  board.mark("go");
  await running;
  await aWhile();
  assert.deepEqual(board.lines(), ["running", "go"]);
  pool.resume();
  assert.deepEqual(await waiting, ["job", ["item"]]);
});

test("pause holds a map that is under way", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const mapping = pool.map(held(board), range(50));
  await board.until(0);
  pool.pause();
  board.mark("go");
  await eventually(() => pool.stats.running === 0);
  await aWhile();
  assert.deepEqual(board.lines(), ["0", "go"]);
  pool.resume();
  assert.deepEqual(await mapping, range(50));
  assert.equal(board.lines().length, 51);
});

test("rateLimit spaces the starts of items and jobs together", async ({ makePool }) => {
  const pool = makePool({ rateLimit: { count: 3, interval: 80 } });
  const before = Date.now();
  const [items, ...jobs] = await Promise.all([
    pool.map(Date.now, range(9)),
    ...range(3).map(() => pool.postpone(Date.now)),
  ]);
  // A start can come late but never early, whatever the load.
  for (const [i, at] of ascending([...items, ...jobs]).entries()) {
    assert.ok(at - before >= Math.floor(i / 3) * 80 - 5, `start ${i} came after ${at - before} ms`);
  }
});

test("a rate limit holds up neither cancel nor close", async ({ makePool }) => {
  const pool = makePool({ workers: 1, rateLimit: { count: 1, interval: 3_600_000 } });
  const [first, second] = [pool.postpone(() => 1), pool.postpone(() => 2)];
  assert.equal(await first, 1);
  assert.deepEqual([second.status, pool.stats.queued], ["pending", 1]);
  second.cancel("enough");
  assert.equal(await failureOf(second), "enough");
  await pool.close();
});

test("stats count what runs, waits, completed and failed", ["affinity"], async ({ makePool, board }) => {
  const pool = makePool({ concurrencyPerWorker: 1 });
  assert.deepEqual({ ...pool.stats }, { workers: 2, running: 0, queued: 0, completed: 0, failed: 0 });
  const work = Promise.all([
    pool.map(held(board), new Array<string>(7).fill("held")),
    pool.postpone(held(board), "held"),
  ]);
  await board.until("held", 2);
  // The board may have the news before the pool does.
  await eventually(() => pool.stats.running >= 2);
  assert.deepEqual({ ...pool.stats }, { workers: 2, running: 2, queued: 6, completed: 0, failed: 0 });
  board.mark("go");
  await work;
  assert.deepEqual(rejectedIn(await pool.map((x) => x || Promise.reject(x), [1, 0, 0], { settled: true })), [1, 2]);
  assert.deepEqual({ ...pool.stats }, { workers: 2, running: 0, queued: 0, completed: 9, failed: 2 });
});

test("onIdle waits for all work, failed or not", async ({ pool, board }) => {
  await pool.onIdle();
  const work = [
    pool.postpone(held(board), "job"),
    pool.map(held(board), ["item"]),
    pool.postpone(() => Promise.reject(0)),
  ];
  const statuses = pool.onIdle().then(() => work.map(({ status }) => status));
  await board.until("item");
  board.mark("go");
  assert.deepEqual(await statuses, ["fulfilled", "fulfilled", "rejected"]);
  await Promise.allSettled(work);
});
