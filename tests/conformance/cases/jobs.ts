import assert from "node:assert/strict";
import { TimeoutError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { eventually, failureOf, failureOfKind, range } from "../support/checks.ts";
import { held } from "../support/tasks.ts";

const { test } = topic("jobs");

test("postpone and apply pass their arguments", async ({ pool }) => {
  assert.equal(await pool.postpone((a, b) => a + b.length, 1, "xy"), 3);
  assert.equal(await pool.apply(async (a, b) => a + b.length, [1, "xy"], { name: "sum" }), 3);
  assert.equal(await pool.postpone((...all) => all.length), 0);
  assert.equal(await pool.postpone(() => {}), undefined);
});

test("the last argument of postpone is never taken for options", async ({ pool }) => {
  assert.deepEqual(await pool.postpone((x) => x, { timeout: -1 }), { timeout: -1 });
});

test("a job starts without being awaited, and tells its status", async ({ pool, board }) => {
  const job = pool.postpone(held(board), "started");
  assert.ok(job instanceof Promise);
  await board.until("started");
  assert.deepEqual([job.status, job.ready], ["pending", false]);
  board.mark("go");
  await eventually(() => job.ready);
  assert.deepEqual([job.status, await job, await job.wait()], ["fulfilled", "started", "started"]);
});

test("wait times out, and the job goes on", async ({ pool, board }) => {
  const job = pool.postpone(held(board), "once");
  for (const timeout of [0, 10]) {
    assert.equal((await failureOfKind(job.wait({ timeout }), TimeoutError)).name, "TimeoutError");
  }
  assert.equal(job.status, "pending");
  board.mark("go");
  assert.equal(await job.wait({ timeout: 60_000 }), "once");
  assert.equal(await job.wait({ timeout: 0 }), "once");
  assert.equal(board.count("once"), 1);
});

test("arguments and scope are copied at the call", async ({ pool, has }) => {
  const list = [1];
  const jobs = [pool.postpone((own) => own.push(0), list), pool.apply((own) => own.push(0), [list])];
  const scoped = pool.apply(() => list.length, [], { scope: () => [list] });
  list.push(2, 3);
  assert.deepEqual(await Promise.all(jobs), [2, 2]);
  // Inline, the function itself runs, and so sees the variable itself.
  assert.equal(await scoped, has("isolation") ? 1 : 3);
  assert.deepEqual(list, [1, 2, 3]);
});

test("a job rejects with what was thrown, however late it is asked", async ({ pool }) => {
  const job = pool.postpone(() => {
    throw new RangeError("too far");
  });
  await eventually(() => job.ready);
  assert.equal(job.status, "rejected");
  assert.equal((await failureOfKind(job, RangeError)).message, "too far");
  assert.equal(await failureOf(job.wait()), await failureOf(job));
  assert.equal(await failureOf(pool.postpone(() => Promise.reject(undefined))), undefined);
});

test("a job works wherever a promise does", async ({ pool }) => {
  const one = () => pool.postpone(() => 1);
  assert.equal(await one().then((x) => x + 1), 2);
  assert.equal(await one().finally(() => {}), 1);
  assert.equal(await pool.postpone(() => Promise.reject("no")).catch((reason) => reason), "no");
  assert.equal(await Promise.race([one(), one()]), 1);
  assert.deepEqual(await Promise.allSettled([one()]), [{ status: "fulfilled", value: 1 }]);
});

test("many jobs posted at once each get their own outcome", async ({ pool }) => {
  const job = (x: number) =>
    x % 3 ? pool.postpone((n) => (n % 100 === 1 ? Promise.reject(n) : n), x) : pool.postpone((n) => `${n}`, x);
  const outcomes = await Promise.all(range(5000).map((x) => job(x).catch((reason) => -reason)));
  assert.deepEqual(
    outcomes,
    range(5000).map((x) => (x % 3 === 0 ? `${x}` : x % 100 === 1 ? -x : x)),
  );
});

test("jobs that follow one another leave timers their turn", async ({ pool }) => {
  let hasFired = false;
  let count = await pool.postpone((x) => x + 1, -1);
  setTimeout(() => {
    hasFired = true;
  }, 5);
  for (let i = 0; !hasFired || i < 500; i++) {
    count = await pool.postpone((x) => x + 1, count);
    assert.equal(count, i + 1);
    assert.ok(i < 200_000, "the timer never fired");
  }
});
