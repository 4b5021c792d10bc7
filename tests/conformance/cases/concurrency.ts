import assert from "node:assert/strict";
import { topic } from "../harness.ts";
import { type Board, withBoard } from "../support/board.ts";
import { ascending, aWhile, peakOf, range } from "../support/checks.ts";

const { test } = topic("concurrency");

/** Lets items go only once `expected` have started, and any too many have had their chance. */
async function peakWith(board: Board, expected: number, run: (task: () => Promise<void>) => Promise<unknown>) {
  const work = run(
    withBoard(board, async () => {
      board.mark("start");
      await board.until("go");
      await new Promise((resolve) => setTimeout(resolve, 1));
      board.mark("end");
    }),
  );
  await board.until("start", expected);
  await aWhile();
  board.mark("go");
  await work;
  return peakOf(board.lines());
}

for (const concurrency of [1, 2, 5]) {
  test(`concurrency ${concurrency} is exact over two workers`, async ({ pool, board }) => {
    const peak = await peakWith(board, concurrency, (task) => pool.map(task, range(20), { concurrency }));
    assert.equal(peak, concurrency);
  });
}

test("concurrency is exact whatever the chunk size", async ({ pool, board }) => {
  assert.equal(await peakWith(board, 3, (task) => pool.map(task, range(24), { concurrency: 3, chunkSize: 4 })), 3);
});

test("items that await overlap, beyond the number of workers", async ({ pool, board }) => {
  assert.equal(await peakWith(board, 12, (task) => pool.map(task, range(12))), 12);
});

test("a worker takes 32 awaiting items by default", async ({ makePool, board }) => {
  assert.equal(await peakWith(board, 32, (task) => makePool({ workers: 1 }).map(task, range(40))), 32);
});

for (const concurrencyPerWorker of [1, 3]) {
  test(`concurrencyPerWorker ${concurrencyPerWorker} holds for maps and jobs together`, async ({ makePool, board }) => {
    const pool = makePool({ concurrencyPerWorker });
    const both = (task: () => Promise<void>) =>
      Promise.all([pool.map(task, range(8)), ...range(8).map(() => pool.postpone(task))]);
    assert.equal(await peakWith(board, concurrencyPerWorker * 2, both), concurrencyPerWorker * 2);
  });
}

test("two items that compute run side by side", ["isolation"], async ({ pool, board, has }) => {
  const meet = withBoard(board, function (this: { workerId: number }, round: number) {
    board.mark(round);
    board.blockUntil(round, 2);
    return this.workerId;
  });
  const pairs = [await pool.map(meet, [1, 1]), await Promise.all([pool.postpone(meet, 2), pool.postpone(meet, 2)])];
  assert.deepEqual([board.count(1), board.count(2)], [2, 2]);
  if (has("affinity")) for (const workerIds of pairs) assert.equal(new Set(workerIds).size, 2);
});

test(
  "no item waits behind a long one while a worker is idle",
  ["isolation", "sharedMemory"],
  async ({ pool, board }) => {
    const firstWaitsForTheRest = withBoard(board, (x: number) => {
      if (x === 0) board.blockUntil("done", 19);
      else board.mark("done");
      return x;
    });
    assert.deepEqual(await pool.map(firstWaitsForTheRest, range(20)), range(20));
  },
);

test("slow items after many quick ones are spread over the workers", ["isolation", "affinity"], async ({ pool }) => {
  const workers = await pool.map(function (x) {
    if (x >= 5000) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    return this.workerId;
  }, range(5200));
  assert.deepEqual(ascending([...new Set(workers.slice(5000))]), [0, 1]);
});
