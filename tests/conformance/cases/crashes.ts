import assert from "node:assert/strict";
import { WorkerCrashError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { isRunning } from "../support/census.ts";
import { causeOf, eventually, failureOfKind, range, rejectedIn } from "../support/checks.ts";
import { held, lifeOf, newLife } from "../support/tasks.ts";

const { test } = topic("crashes");

test("a task that always exits runs twice and fails with the exit code", ["isolation"], async ({ pool, board }) => {
  const exit = withBoard(board, (code: number) => {
    board.mark(code);
    process.exit(code);
  });
  const error = await failureOfKind(pool.postpone(exit, 3), WorkerCrashError);
  assert.deepEqual([error.name, error.exitCode, error.signal, board.count(3)], ["WorkerCrashError", 3, null, 2]);
  assert.match(error.message, /\b3\b/);
  assert.equal((await causeOf<WorkerCrashError>(pool.map(exit, [0]))).exitCode, 0);
  assert.deepEqual(await pool.map((x) => x, range(100)), range(100));
});

test("items that crash a worker once all succeed", ["isolation"], async ({ pool, board }) => {
  const flaky = withBoard(board, (x: number) => (x % 1000 === 500 && board.mark(x) === 1 ? process.exit(1) : x));
  assert.deepEqual(await pool.map(flaky, range(3000).values(), { maxPending: 400 }), range(3000));
});

test("SIGKILL from outside loses no job", ["pids"], async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  const pid = await pool.postpone(() => process.pid);
  const job = pool.postpone(held(board), "victim");
  await board.until("victim");
  process.kill(pid, "SIGKILL");
  await board.until("victim", 2);
  board.mark("go");
  assert.equal(await job, "victim");
});

test("an idle worker that is killed is replaced", ["pids", "procfs"], async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const pid = await pool.postpone(() => process.pid);
  process.kill(pid, "SIGKILL");
  await eventually(() => !isRunning(pid));
  assert.notEqual(await pool.postpone(() => process.pid), pid);
});

test("a task that is always killed fails with the signal", ["pids"], async ({ pool }) => {
  const error = await failureOfKind(
    pool.postpone(() => process.kill(process.pid, "SIGKILL")),
    WorkerCrashError,
  );
  assert.deepEqual([error.exitCode, error.signal], [null, "SIGKILL"]);
  assert.match(error.message, /SIGKILL/);
});

const STRAYS = {
  "a throw from a timer": () => void setTimeout(() => JSON.parse("stray"), 1),
  "an unhandled rejection": () => void setTimeout(() => Promise.reject(new SyntaxError("stray")), 1),
};

for (const [name, stray] of Object.entries(STRAYS)) {
  test(`${name} after the task returned costs the worker and no job`, ["isolation"], async ({ makePool }) => {
    const pool = makePool({ workers: 1, init: newLife });
    const life = await lifeOf(pool);
    assert.equal(await pool.postpone(stray), undefined);
    while ((await lifeOf(pool)) === life);
  });

  test(`${name} while the task waits is the cause of its crash`, ["isolation"], async ({ pool }) => {
    const job = pool.apply(() => new Promise(() => stray()), [], { scope: () => [stray] });
    const { cause } = await failureOfKind(job, WorkerCrashError);
    assert.ok(cause instanceof SyntaxError, String(cause));
  });
}

test("jobs that share a worker with a killer succeed", ["isolation"], async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  // All six are under way when the killer strikes.
  const napOrKill = withBoard(board, async (x: number) => {
    board.mark("started");
    await board.until("started", x === 3 ? 6 : 7);
    return x === 3 ? process.exit(1) : x;
  });
  const outcomes = await Promise.all(range(6).map((x) => pool.postpone(napOrKill, x).catch(({ name }) => name)));
  assert.deepEqual(outcomes, [0, 1, 2, "WorkerCrashError", 4, 5]);
});

test("with rerunAfterCrash: false no item runs twice", ["isolation"], async ({ makePool, board }) => {
  const pool = makePool({ rerunAfterCrash: false });
  const killer = withBoard(board, (x: number) => (board.mark(x) && x === 100 ? process.exit(1) : x));
  const results = await pool.map(killer, range(300), { settled: true, maxPending: 50 });
  assert.equal(new Set(board.lines()).size, board.lines().length);
  assert.ok(rejectedIn(results).includes(100) && rejectedIn(results).length <= 50, `${rejectedIn(results)}`);
  for (const result of results) {
    assert.ok(
      result.status === "fulfilled" ? result.value === result.index : result.reason instanceof WorkerCrashError,
    );
  }
});

test("retry covers a crash", ["isolation"], async ({ makePool }) => {
  const pool = makePool({ workers: 1, rerunAfterCrash: false });
  const job = pool.apply(
    function () {
      return this.attempt === 1 ? process.exit(1) : this.attempt;
    },
    [],
    { retry: { minTimeout: 1 } },
  );
  assert.equal(await job, 2);
});

test(
  "a replacement has the same number, runs init and gets shared",
  ["isolation", "affinity"],
  async ({ makePool, board }) => {
    const pool = makePool({ shared: "shared", init: () => "state" });
    const task = withBoard(board, function (this: { workerId: number; state: string; shared: string }) {
      return board.mark("ran") === 1 ? process.exit(1) : [this.workerId, this.state, this.shared];
    });
    assert.deepEqual(await pool.apply(task, [], { worker: 1 }), [1, "state", "shared"]);
  },
);

test("close waits for an item that runs again", ["isolation"], async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  const job = pool.postpone(withBoard(board, () => board.mark("ran") === 2 || process.exit(1)));
  await pool.close();
  assert.equal(await job, true);
});

test("one killer among 10,000 is the only one rejected", ["isolation"], async ({ pool }) => {
  const results = await pool.map((x) => (x === 6789 ? process.exit(1) : x * 2), range(10_000), { settled: true });
  assert.deepEqual(rejectedIn(results), [6789]);
  for (const result of results) {
    assert.ok(
      result.status === "fulfilled" ? result.value === result.index * 2 : result.reason instanceof WorkerCrashError,
    );
  }
});
