import assert from "node:assert/strict";
import { type Pool, PoolClosedError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { aWhile, collect, counter, eventually, failureOfKind, range } from "../support/checks.ts";
import { held, never } from "../support/tasks.ts";

const { test } = topic("closing");

async function assertRefusesWork(pool: Pool, canBroadcast: boolean): Promise<void> {
  const jobs = [
    pool.postpone(() => 1),
    pool.apply(() => 1, []),
    pool.map((x) => x, [1]),
    collect(pool.starmap((x) => x, [[1]])),
    pool.mapValues((x) => x, { a: 1 }),
    pool.mapChunks((x) => x, [1]),
    ...(canBroadcast ? [pool.broadcast(() => 1)] : []),
  ];
  const errors = await Promise.all(jobs.map((job) => failureOfKind(job, PoolClosedError)));
  assert.equal(errors[0].name, "PoolClosedError");
}

test("close finishes the queued work and refuses more", async ({ makePool, board, has }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const work = Promise.all([
    pool.postpone(held(board), "first"),
    pool.map((x) => x, counter(500).numbers),
    pool.postpone(() => 3),
  ]);
  let isClosed = false;
  const closing = pool.close().finally(() => {
    isClosed = true;
  });
  await assertRefusesWork(pool, has("affinity"));
  await board.until("first");
  assert.equal(isClosed, false);
  board.mark("go");
  assert.deepEqual(await closing, []);
  assert.deepEqual(await work, ["first", range(500), 3]);
  assert.equal(pool.stats.workers, 0);
  await assertRefusesWork(pool, has("affinity"));
});

test("close lets a mapping be iterated to its end", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const mapping = pool.map((x) => x, counter(100).numbers, { maxPending: 3 });
  const closing = pool.close();
  assert.deepEqual(await collect(mapping), range(100));
  await closing;
});

test("close finishes the work of a paused pool", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  pool.pause();
  const job = pool.postpone(() => 1);
  await pool.close();
  assert.equal(await job, 1);
});

test("terminate rejects what runs, waits, backs off or streams", async ({ makePool, board, has }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const { seen, numbers } = counter();
  const backingOff = pool.apply(() => Promise.reject("again"), [], { retry: { minTimeout: 50_000, jitter: 0 } });
  const running = pool.postpone(held(board), "running");
  await board.until("running");
  const unfinished = [backingOff, running, pool.postpone(held(board), "queued"), collect(pool.map((x) => x, numbers))];
  const failures = Promise.all(unfinished.map((job) => failureOfKind(job, PoolClosedError)));
  await eventually(() => seen.pulled > 0 || pool.stats.queued > 0);
  await pool.terminate();
  await failures;
  board.mark("go");
  await eventually(() => seen.isClosed || seen.pulled === 0);
  await aWhile();
  assert.equal(board.count("queued"), 0);
  assert.deepEqual([pool.stats.workers, pool.stats.running, pool.stats.queued], [0, 0, 0]);
  await assertRefusesWork(pool, has("affinity"));
});

test(
  "a thread that outlives terminate starts no job that was sent ahead",
  ["isolation", "sharedMemory"],
  async ({ makePool, board }) => {
    const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
    const blocking = withBoard(board, (item: string) => {
      board.mark(item);
      if (item !== "warm") board.blockUntil("go");
    });
    await pool.postpone(blocking, "warm");
    const jobs = [pool.postpone(blocking, "running"), pool.postpone(blocking, "queued")];
    const failures = Promise.all(jobs.map((job) => failureOfKind(job, PoolClosedError)));
    await board.until("running");
    const terminated = pool.terminate();
    board.mark("go");
    await Promise.all([terminated, failures]);
    await aWhile();
    assert.equal(board.count("queued"), 0);
  },
);

test(
  "a busy task that outlives terminate sees its signal",
  ["isolation", "sharedMemory"],
  async ({ makePool, board }) => {
    const pool = makePool({ workers: 1 });
    const job = pool.postpone(
      withBoard(board, function (this: { signal: AbortSignal }) {
        board.mark("started");
        while (!this.signal.aborted && board.count("go") === 0);
        if (!this.signal.aborted) board.mark("unaware");
      }),
    );
    const failure = failureOfKind(job, PoolClosedError);
    await board.until("started");
    await pool.terminate();
    await failure;
    board.mark("go");
    await aWhile();
    assert.equal(board.count("unaware"), 0);
  },
);

test("terminate does not run exit", ["lifecycle"], async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, exit: withBoard(board, () => board.mark("exit")) });
  await pool.postpone(() => {});
  await pool.terminate();
  assert.deepEqual(board.lines(), []);
});

test("terminate ends a close that waits on a task which never settles", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const job = pool.postpone(never);
  const closing = pool.close();
  await pool.terminate();
  await failureOfKind(job, PoolClosedError);
  assert.deepEqual(await closing, []);
});

test("terminate stops a busy loop", ["cancelBusyLoop"], async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  const job = pool.postpone(
    withBoard(board, () => {
      board.mark("started");
      board.blockUntil("go");
      board.mark("survived");
    }),
  );
  await board.until("started");
  await pool.terminate();
  await failureOfKind(job, PoolClosedError);
  board.mark("go");
  await aWhile();
  assert.equal(board.count("survived"), 0);
});

test("close and terminate may be repeated, even before the workers are up", async ({ makePool }) => {
  const [closed, terminated] = [makePool({ workers: 1 }), makePool({ workers: 1 })];
  assert.deepEqual(await Promise.all([closed.close(), closed.close()]), [[], []]);
  await closed.terminate();
  await Promise.all([terminated.terminate(), terminated.terminate()]);
  assert.deepEqual(await terminated.close(), []);
  await terminated.onIdle();
});

test("await using closes the pool", async ({ makePool, has }) => {
  const pool = makePool({ workers: 1 });
  const job = pool.postpone(() => 1);
  {
    await using _ = pool;
  }
  assert.equal(job.status, "fulfilled");
  await assertRefusesWork(pool, has("affinity"));
});
