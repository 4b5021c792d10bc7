import assert from "node:assert/strict";
import { TimeoutError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { causeOf, eventually, failureOf, range } from "../support/checks.ts";

const { test } = topic("retries");

/** Throws on each attempt before that one. */
function worksOn(this: { attempt: number }, attempt: number): number {
  if (this.attempt < attempt) throw new Error(`attempt ${this.attempt}`);
  return this.attempt;
}

test("there is no retry by default", async ({ pool }) => {
  assert.equal((await failureOf(pool.postpone(worksOn, 2))).message, "attempt 1");
});

test("a number is the most attempts", async ({ pool }) => {
  assert.equal((await failureOf(pool.apply(worksOn, [2], { retry: 1 }))).message, "attempt 1");
  assert.equal((await failureOf(pool.apply(worksOn, [3], { retry: 2 }))).message, "attempt 2");
});

test("there are five attempts by default, and the last one's error is the item's", async ({ pool }) => {
  const retry = { minTimeout: 1 };
  assert.equal(await pool.apply(worksOn, [5], { retry }), 5);
  assert.equal((await failureOf(pool.apply(worksOn, [6], { retry }))).message, "attempt 5");
  assert.equal((await causeOf(pool.map(worksOn, [1, 6], { retry }))).message, "attempt 5");
});

test("only the items that failed run again, and the order holds", async ({ pool }) => {
  const needed = range(600).map((x) => (x % 50 === 7 ? 3 : 1));
  for (const input of [needed, needed.values()]) {
    assert.deepEqual(await pool.map(worksOn, input, { retry: { minTimeout: 1 } }), needed);
  }
});

test("each attempt gets the item as it was at the call", async ({ pool }) => {
  const item = { list: [1], bytes: new Uint8Array(100_000) };
  const job = pool.apply(
    function ({ list, bytes }) {
      const seen = [list.push(0), ++bytes[0]];
      return this.attempt < 3 ? Promise.reject(new Error("again")) : seen;
    },
    [item],
    { retry: { minTimeout: 1 } },
  );
  item.list.push(2);
  item.bytes[0] = 50;
  assert.deepEqual(await job, [2, 1]);
});

test("isRetriable decides, on the caller's side", async ({ pool }) => {
  const asked: string[] = [];
  const isRetriable = (error: unknown) => asked.push((error as Error).message) < 2;
  assert.equal(
    (await failureOf(pool.apply(worksOn, [9], { retry: { minTimeout: 1, isRetriable } }))).message,
    "attempt 2",
  );
  assert.deepEqual(asked, ["attempt 1", "attempt 2"]);
});

test("an isRetriable that throws fails the item", async ({ pool }) => {
  const isRetriable = () => assert.fail("cannot tell");
  assert.equal((await failureOf(pool.apply(worksOn, [2], { retry: { isRetriable } }))).message, "cannot tell");
});

test("the wait grows by multiplier, up to maxTimeout", async ({ pool, board }) => {
  const fail = withBoard(board, () => Promise.reject(board.mark(Date.now())));
  // Without the cap, the last wait would outlast the suite's patience.
  const retry = { maxAttempts: 4, minTimeout: 20, multiplier: 1000, maxTimeout: 80, jitter: 0 };
  await failureOf(pool.apply(fail, [], { retry }));
  const times = board.lines().map(Number);
  const waits = times.slice(1).map((time, i) => time - times[i]);
  assert.ok(waits.length === 3 && waits[0] >= 17 && waits[1] >= 77 && waits[2] >= 77, `${waits}`);
});

test("each attempt has its own timeout", async ({ pool }) => {
  const errors: unknown[] = [];
  const job = pool.apply(
    function () {
      return this.attempt > 1 ? "second" : new Promise((resolve) => this.signal.addEventListener("abort", resolve));
    },
    [],
    { timeout: 200, retry: { minTimeout: 1, isRetriable: (error) => errors.push(error) > 0 } },
  );
  assert.equal(await job, "second");
  assert.ok(errors[0] instanceof TimeoutError);
});

test("an item in backoff holds no worker, and cancel ends the wait", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const fail = withBoard(board, () => Promise.reject(board.mark("ran")));
  let failures = 0;
  const retry = { minTimeout: 3_600_000, maxTimeout: 3_600_000, jitter: 0, isRetriable: () => ++failures > 0 };
  const work = [pool.apply(fail, [], { retry }), pool.map(fail, [1], { retry })];
  await eventually(() => failures === 2);
  assert.equal(await pool.postpone(() => "free"), "free");
  for (const job of work) job.cancel("enough");
  for (const job of work) assert.equal(await failureOf(job), "enough");
  await pool.close();
  assert.equal(board.count("ran"), 2);
});
