/** One job's cancel, timeout or failure touches no other job. */
import assert from "node:assert/strict";
import { type Pool, type TaskContext, TimeoutError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { eventually, failureOf, failureOfKind, range } from "../support/checks.ts";
import { held, never, spin } from "../support/tasks.ts";

const { test } = topic("neighbours");

/** Teaches the pool that this function is quick, so that its next jobs share large chunks. */
async function warmUp(pool: Pool, task: (item: number) => unknown): Promise<void> {
  for (const _ of range(3)) await Promise.all(range(1000).map(() => pool.postpone(task, 0)));
}

test("cancelling jobs that wait in a chunk of numbers leaves the others their arguments", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const napIfOdd = (x: number) => (x % 2 ? new Promise((resolve) => setTimeout(resolve, 10, x)) : x);
  await warmUp(pool, napIfOdd);
  pool.pause();
  const jobs = range(600).map((x) => pool.postpone(napIfOdd, x));
  pool.resume();
  await jobs[0];
  const cancelled = [100, 101, 250].filter((x) => !jobs[x].ready);
  for (const x of cancelled) jobs[x].cancel("cancelled");
  assert.deepEqual(
    await Promise.all(jobs.map((job) => job.catch((reason) => reason))),
    range(600).map((x) => (cancelled.includes(x) ? "cancelled" : x)),
  );
});

test("cancelling a busy job fires no signal of those that await beside it", ["isolation"], async (context) => {
  const { board } = context;
  const pool = context.makePool({ workers: 1 });
  // It has no scope, so that its jobs share a chunk.
  function task(this: TaskContext, item: number | { file: string; isBusy: boolean }) {
    if (typeof item === "number") return false;
    const fs = process.getBuiltinModule("node:fs");
    const hasGo = () => fs.readFileSync(item.file, "utf8").includes("go");
    if (item.isBusy) fs.appendFileSync(item.file, "busy\n");
    while (item.isBusy && !hasGo());
    const wait = async () => {
      while (!hasGo()) await new Promise((resolve) => setTimeout(resolve, 3));
      return this.signal.aborted;
    };
    return wait();
  }
  await warmUp(pool, task);
  pool.pause();
  const jobs = range(200).map((x) => pool.postpone(task, x < 6 ? { file: board.file, isBusy: x === 5 } : x));
  pool.resume();
  await board.until("busy");
  const [busy] = jobs.splice(5, 1);
  busy.cancel();
  board.mark("go");
  assert.deepEqual(await Promise.all(jobs), new Array(199).fill(false));
});

test("a timeout, a cancelled map and a failed map fire no other task's signal", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  const watch = withBoard(board, async function (this: TaskContext) {
    board.mark("watching");
    await board.until("go");
    return this.signal.aborted;
  });
  const heed = withBoard(board, function (this: TaskContext, name: string) {
    board.mark(name);
    return new Promise((resolve) => this.signal.addEventListener("abort", resolve)).then(() => board.mark("heeded"));
  });
  const watchers = Promise.all([pool.postpone(watch), pool.map(watch, range(3))]);
  await board.until("watching", 4);

  await failureOfKind(pool.apply(heed, ["timed"], { timeout: 10 }), TimeoutError);
  const cancelled = pool.map(heed, ["mapped"]);
  await board.until("mapped");
  cancelled.cancel();
  await failureOf(pool.map((x) => Promise.reject(x), range(3)));
  await board.until("heeded", 2);
  board.mark("go");
  assert.deepEqual(await watchers, [false, [false, false, false]]);
});

test("a Blob result does not hold back the timeout of the next job", ["isolation"], async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  await pool.postpone(() => {});
  pool.pause();
  const [first, stuck] = [pool.postpone(() => new Blob(["whole"])), pool.apply(spin, [], { timeout: 20 })];
  pool.resume();
  await failureOfKind(stuck, TimeoutError);
  assert.equal(await (await first).text(), "whole");
});

test("a job whose argument or result cannot be copied fails alone in its burst", async ({ pool }) => {
  const task = (x: unknown) => (x === 700 ? Symbol() : x);
  const jobs = range(1000).map((x) => pool.postpone(task, x === 300 ? Symbol() : x));
  assert.deepEqual(
    await Promise.all(jobs.map((job) => job.catch(({ name }) => name))),
    range(1000).map((x) => (x === 300 || x === 700 ? "DataCloneError" : x)),
  );
});

test(
  "a replacement whose init fails leaves the waiting work to the healthy worker",
  ["lifecycle", "affinity"],
  async ({ makePool, board }) => {
    const init = withBoard(board, function (this: TaskContext) {
      if (this.workerId === 0 && board.mark("init of 0") === 2) throw new Error("the database is away");
    });
    const pool = makePool({ concurrencyPerWorker: 1, init });
    await pool.broadcast(() => {});
    const stuck = pool.apply(never, [], { worker: 0, timeout: 10 });
    const work = Promise.all([pool.map(held(board), range(20)), pool.postpone(held(board), "job")]);
    await failureOfKind(stuck, TimeoutError);
    await board.until("init of 0", 2);
    // The pool has heard of the failure once it is a worker short, or has tried again.
    await eventually(() => pool.stats.workers === 1 || board.count("init of 0") > 2);
    board.mark("go");
    assert.deepEqual(await work, [range(20), "job"]);
  },
);
