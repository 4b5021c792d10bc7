import assert from "node:assert/strict";
import { TimeoutError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { ascending, aWhile, eventually, failureOf, range } from "../support/checks.ts";
import { lifeOf, never, newLife, spin } from "../support/tasks.ts";

const { test } = topic("lifecycle");

/** An error, its cause, that one's cause, and so on. */
function chainOf(error: unknown): Error[] {
  return error instanceof Error ? [error, ...chainOf(error.cause)] : [];
}

function assertCaused(error: unknown, isCause: (error: Error) => boolean): void {
  assert.ok(chainOf(error).some(isCause), `Not the expected cause: ${chainOf(error).join(" < ")}`);
}

test("init runs once for each worker, at once and before any task", ["lifecycle"], async ({ makePool, board }) => {
  const init = withBoard(board, async function (this: { workerId: number }) {
    board.mark("init");
    await board.until("go");
    return { owner: this.workerId };
  });
  const pool = makePool({ init });
  await board.until("init", 2);
  const mapping = pool.map(function () {
    return this.state.owner === this.workerId;
  }, range(100));
  board.mark("go");
  assert.deepEqual(await mapping, new Array(100).fill(true));
  assert.equal(board.count("init"), 2);
});

test("state is an empty object by default, and lasts from task to task", async ({ makePool }) => {
  const pool = makePool<{ calls?: number }>({ workers: 1 });
  const count = () =>
    pool.postpone(function () {
      const before = { ...this.state };
      this.state.calls = (this.state.calls ?? 0) + 1;
      return before;
    });
  assert.deepEqual([await count(), await count()], [{}, { calls: 1 }]);
});

test("shared is copied once for each worker, and init and exit see it", ["lifecycle"], async ({ makePool }) => {
  const shared = { table: new Map([["a", 1]]), reads: 0 };
  const pool = makePool({
    workers: 1,
    shared,
    init() {
      return { first: this.shared.table.get("a") };
    },
    exit() {
      return [this.state.first, this.shared.reads];
    },
  });
  shared.table.clear();
  const read = function (this: { shared: typeof shared }) {
    return ++this.shared.reads;
  };
  assert.deepEqual([await pool.postpone(read), await pool.map(read, range(2))], [1, [2, 3]]);
  assert.deepEqual(await pool.close(), [[1, 3]]);
  assert.equal(shared.reads, 0);
});

test("close gives what exit returns on each worker", ["lifecycle"], async ({ makePool }) => {
  const pool = makePool({
    async exit() {
      return this.workerId;
    },
  });
  assert.deepEqual(ascending(await pool.close()), [0, 1]);
});

test("an init that throws fails the waiting jobs, with no respawn loop", ["lifecycle"], async ({ makePool, board }) => {
  const init = withBoard(board, () => {
    board.mark("init");
    throw new Error("no database");
  });
  const pool = makePool({ init });
  for (const job of [pool.postpone(() => 1), pool.map((x) => x, range(100)), pool.broadcast(() => 1)]) {
    assertCaused(await failureOf(job), ({ message }) => message === "no database");
  }
  await aWhile(300);
  assert.ok(board.count("init") <= 2, `init ran ${board.count("init")} times`);
  assertCaused(await failureOf(pool.postpone(() => 1)), ({ message }) => message === "no database");
  await pool.close();
});

test("an init that hangs is ended by initTimeout", async ({ makePool }) => {
  const pool = makePool({ workers: 1, init: never, initTimeout: 50 });
  assertCaused(
    await failureOf(pool.postpone(() => 1)),
    (error) => error instanceof TimeoutError && /init/.test(error.message),
  );
});

test("an init in a busy loop is ended by initTimeout", ["isolation"], async ({ makePool }) => {
  const pool = makePool({ workers: 1, init: spin, initTimeout: 50 });
  assertCaused(await failureOf(pool.postpone(() => 1)), (error) => error instanceof TimeoutError);
});

test("an init that ends its worker fails the waiting jobs", ["isolation"], async ({ makePool }) => {
  const pool = makePool({ workers: 1, init: () => process.exit(7) });
  assertCaused(await failureOf(pool.postpone(() => 1)), (error) => "exitCode" in error && error.exitCode === 7);
});

test("an exit that throws or hangs rejects close, and the workers still end", ["lifecycle"], async ({ makePool }) => {
  const throwing = makePool({ workers: 1, exit: () => Promise.reject(new Error("cannot flush")) });
  const hanging = makePool({ workers: 1, exit: never, exitTimeout: 50 });
  assertCaused(await failureOf(throwing.close()), ({ message }) => message === "cannot flush");
  assertCaused(
    await failureOf(hanging.close()),
    (error) => error instanceof TimeoutError && /exit/.test(error.message),
  );
  assert.deepEqual([throwing.stats.workers, hanging.stats.workers], [0, 0]);
});

for (const chunkSize of [undefined, 64]) {
  test(`recycleAfter is exact with chunkSize ${chunkSize}`, ["lifecycle"], async ({ makePool }) => {
    const pool = makePool({
      workers: 1,
      recycleAfter: 100,
      init: () => ({ items: 0 }),
      exit() {
        return this.state.items;
      },
    });
    const counts = await pool.map(
      function () {
        return ++this.state.items;
      },
      range(250),
      { chunkSize },
    );
    assert.deepEqual(ascending(counts), ascending(range(250).map((x) => (x % 100) + 1)));
    assert.deepEqual(ascending(await pool.close()), [50, 100, 100]);
  });
}

test("recycleAfter 1 gives each job a new worker", ["lifecycle"], async ({ makePool }) => {
  const pool = makePool({ recycleAfter: 1, init: newLife });
  assert.equal(new Set(await Promise.all(range(4).map(() => lifeOf(pool)))).size, 4);
});

test(
  "idleTimeout ends idle workers, with exit, and work brings them back",
  ["lifecycle"],
  async ({ makePool, board }) => {
    const pool = makePool({
      workers: 1,
      idleTimeout: 30,
      init: newLife,
      exit: withBoard(board, () => board.mark("exit")),
    });
    const first = await lifeOf(pool);
    await board.until("exit");
    await eventually(() => pool.stats.workers === 0);
    assert.notEqual(await lifeOf(pool), first);
    assert.equal(await pool.postpone(() => new Promise((resolve) => setTimeout(resolve, 100, "not idle"))), "not idle");
  },
);
