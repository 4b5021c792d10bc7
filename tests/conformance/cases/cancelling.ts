import assert from "node:assert/strict";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { watchListeners } from "../support/census.ts";
import { asAsync, aWhile, collect, counter, eventually, failureOf, range } from "../support/checks.ts";
import { held, marking, untilAborted } from "../support/tasks.ts";

const { test } = topic("cancelling");

test("a job that is cancelled before it runs never runs", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const task = held(board);
  const [first, atOnce, queued, last] = ["first", "at once", "queued", "last"].map((name) => pool.postpone(task, name));
  atOnce.cancel();
  assert.equal(atOnce.status, "rejected");
  await board.until("first");
  queued.cancel();
  for (const job of [atOnce, queued]) assert.equal((await failureOf(job)).name, "AbortError");
  board.mark("go");
  assert.deepEqual([await first, await last], ["first", "last"]);
  assert.deepEqual(board.lines(), ["first", "go", "last"]);
});

test("a running job rejects with the reason, and its signal fires", async ({ pool, board }) => {
  const job = pool.postpone(untilAborted(board));
  await board.until("started");
  const reason = { why: () => "this reason cannot be copied" };
  job.cancel(reason);
  assert.equal(await failureOf(job), reason);
  await board.until("aborted");
});

test("the task's signal has the reason", async ({ pool, board }) => {
  const job = pool.postpone(
    withBoard(board, function (this: { signal: AbortSignal }) {
      const heard = new Promise((resolve) => this.signal.addEventListener("abort", resolve));
      board.mark("started");
      return heard.then(() => board.mark(this.signal.reason.message));
    }),
  );
  await board.until("started");
  job.cancel(new Error("the client left"));
  await failureOf(job);
  await board.until("the client left");
});

test("cancelling one job leaves those beside it alone", async ({ pool, board }) => {
  const jobs = range(10).map((x) => pool.postpone(held(board), x));
  await eventually(() => board.lines().length === 10);
  jobs[4].cancel(-4);
  board.mark("go");
  assert.deepEqual(
    await Promise.all(jobs.map((job) => job.catch((reason) => reason))),
    [0, 1, 2, 3, -4, 5, 6, 7, 8, 9],
  );
  assert.equal(board.lines().length, 11);
});

test("cancelling after the end, or again, changes nothing", async ({ pool }) => {
  const [done, mapped, cancelled] = [pool.postpone(() => 1), pool.map((x) => x, [1]), pool.postpone(() => 1)];
  cancelled.cancel("first");
  await Promise.all([done, mapped]);
  for (const job of [done, mapped, cancelled]) job.cancel("second");
  assert.deepEqual([await done, await mapped, await failureOf(cancelled)], [1, [1], "first"]);
});

test("a signal that has already fired starts nothing", async ({ pool, board }) => {
  const signal = AbortSignal.abort("too late");
  const { seen, numbers } = counter();
  assert.equal(await failureOf(pool.apply(marking(board), [1], { signal })), "too late");
  assert.equal(await failureOf(pool.map(marking(board), numbers, { signal })), "too late");
  await pool.onIdle();
  assert.deepEqual([board.lines(), seen.pulled], [[], 0]);
});

test("cancel stops a map, signals its running items and closes its input", async ({ pool, board }) => {
  const { seen, numbers } = counter();
  const mapping = pool.map(untilAborted(board), numbers, { concurrency: 3 });
  await board.until("started", 3);
  mapping.cancel();
  assert.equal((await failureOf(mapping)).name, "AbortError");
  await board.until("aborted", 3);
  await pool.onIdle();
  assert.deepEqual([seen.isClosed, board.count("started")], [true, 3]);
});

test("one signal stops jobs and an iteration that waits", async ({ pool, board }) => {
  const controller = new AbortController();
  const { signal } = controller;
  const { seen, numbers } = counter();
  const work = [
    pool.apply(untilAborted(board), [], { signal }),
    collect(pool.map(untilAborted(board), asAsync(numbers), { signal, concurrency: 1 })),
  ];
  await board.until("started", 2);
  controller.abort("stop");
  assert.deepEqual(await Promise.all(work.map((each) => failureOf(each))), ["stop", "stop"]);
  await board.until("aborted", 2);
  await eventually(() => seen.isClosed);
});

test("a signal or cancel ends an iteration whose results are all waiting", async ({ pool }) => {
  for (const how of ["signal", "cancel"]) {
    const controller = new AbortController();
    const mapping = pool.map((x) => x, range(5), { signal: controller.signal });
    const results = mapping[Symbol.asyncIterator]();
    await results.next();
    await pool.onIdle();
    if (how === "signal") controller.abort(how);
    else mapping.cancel(how);
    assert.equal(await failureOf(results.next()), how);
  }
});

test("a signal that outlives its work keeps no listener", async ({ pool }) => {
  const { signal } = new AbortController();
  const listeners = watchListeners(signal);
  const jobs = range(50).map((x) => pool.apply((n) => n || Promise.reject(n), [x], { signal }));
  jobs[7].cancel();
  await Promise.allSettled([...jobs, pool.map((x) => x, range(50), { signal })]);
  for await (const _ of pool.map((x) => x, counter().numbers, { signal })) break;
  assert.equal(listeners.size, 0);
});

test("a task that never settles is ended by cancel", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const hang = withBoard(board, () => new Promise(() => board.mark("started")));
  const [stuck, next] = [pool.postpone(hang), pool.postpone(() => "next")];
  await board.until("started");
  stuck.cancel();
  await failureOf(stuck);
  assert.equal(await next, "next");
});

test("the pool goes on after a busy task is cancelled", ["isolation"], async ({ makePool, board, has }) => {
  const pool = makePool({ workers: 1 });
  const busy = pool.postpone(
    withBoard(board, () => {
      board.mark("started");
      board.blockUntil("go");
      board.mark("survived");
    }),
  );
  await board.until("started");
  const behind = pool.postpone(() => "behind");
  busy.cancel("stop");
  assert.equal(await failureOf(busy), "stop");
  assert.equal(await behind, "behind");
  await pool.close();
  board.mark("go");
  await aWhile();
  if (has("cancelBusyLoop")) assert.equal(board.count("survived"), 0);
});

test(
  "a loop that never yields can see that it was cancelled",
  ["isolation", "sharedMemory"],
  async ({ pool, board }) => {
    const job = pool.postpone(
      withBoard(board, function (this: { signal: AbortSignal }) {
        board.mark("started");
        while (!this.signal.aborted);
        board.mark("saw it");
      }),
    );
    await board.until("started");
    job.cancel();
    await failureOf(job);
    await board.until("saw it");
  },
);
