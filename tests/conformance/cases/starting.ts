/** Work never starts when it should not: in a pause, faster than `rateLimit`, or after its map has failed. */
import assert from "node:assert/strict";
import { PMapError, type Pool, transfer } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { ascending, aWhile, counter, eventually, failureOf, failureOfKind, range } from "../support/checks.ts";
import { untilAborted } from "../support/tasks.ts";

const { test } = topic("starting");

interface Item {
  x: number;
  /** The board's file. Without it, the item is a warm-up. */
  file?: string;
  bytes?: Uint8Array;
}

/** Marks its item, and item 0 then awaits the line "go". It has no scope, so that its jobs share a chunk. */
async function firstWaits({ x, file }: Item): Promise<number> {
  if (!file) return x;
  const fs = process.getBuiltinModule("node:fs");
  // Wine loses lines that are appended at the same time, so there writers take turns at an exclusive open.
  let lock: number | undefined;
  while (process.platform === "win32" && lock === undefined) {
    try {
      lock = fs.openSync(`${file}.lock`, fs.constants.O_CREAT | 0x10000000);
    } catch (error) {
      if ((error as { code?: string }).code !== "EBUSY") throw error;
    }
  }
  fs.appendFileSync(file, `item ${x}\n`);
  if (lock !== undefined) fs.closeSync(lock);
  while (x === 0 && !fs.readFileSync(file, "utf8").includes("go")) await new Promise((done) => setTimeout(done, 3));
  return x;
}

async function eachInTurn(slice: Item[]): Promise<number[]> {
  return [await firstWaits(slice[0])];
}

const moved = (item: Item) => transfer({ ...item, bytes: new Uint8Array(20_000) });

const WAYS_TO_POST: Record<string, (pool: Pool, items: Item[]) => Promise<number[]>> = {
  "jobs that share a chunk": (pool, items) => Promise.all(items.map((item) => pool.postpone(firstWaits, item))),
  "jobs whose buffers were moved": (pool, items) =>
    Promise.all(items.map((item) => pool.postpone(firstWaits, moved(item)))),
  "a map in one chunk": (pool, items) => pool.map(firstWaits, items, { chunkSize: items.length }),
  "a map in several chunks": (pool, items) => pool.map(firstWaits, items, { chunkSize: 3, concurrency: 1 }),
  "a map whose buffers were moved": (pool, items) => pool.map(firstWaits, items.map(moved)),
  "a map with a timeout": (pool, items) => pool.map(firstWaits, items, { timeout: 170_000 }),
  "slices whose buffers were moved": (pool, items) =>
    pool.mapChunks(eachInTurn, items.map(moved), { parts: items.length, scope: () => [firstWaits] }),
};

for (const [name, post] of Object.entries(WAYS_TO_POST)) {
  test(`pause holds the rest of ${name}`, async ({ makePool, board }) => {
    const pool = makePool({ workers: 1, concurrencyPerWorker: 2 });
    const itemsOn = (file?: string) => range(20).map((x) => ({ x, file }));
    await post(pool, itemsOn());
    const witness = pool.postpone(untilAborted(board));
    await board.until("started");
    const work = post(pool, itemsOn(board.file));
    await board.until("item 0");

    pool.pause();
    // Messages keep their order, so a worker that has heard of this cancel has heard of the pause.
    witness.cancel();
    await board.until("aborted");
    board.mark("go");
    await eventually(() => pool.stats.running === 0);
    await aWhile(20);
    const started = () => board.lines().filter((line) => line.startsWith("item"));
    assert.deepEqual(started(), ["item 0"], board.lines().join(", "));

    pool.resume();
    assert.deepEqual(await work, range(20));
    assert.equal(started().length, 20);
  });
}

test("pause holds an item whose wait for a retry ends", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  let isPaused = false;
  const isRetriable = () => {
    pool.pause();
    isPaused = true;
    return true;
  };
  const flaky = withBoard(board, () => (board.mark("ran") === 1 ? Promise.reject("once") : "twice"));
  const job = pool.apply(flaky, [], { retry: { minTimeout: 1, isRetriable } });
  await eventually(() => isPaused);
  await aWhile(20);
  assert.equal(board.count("ran"), 1);
  pool.resume();
  assert.equal(await job, "twice");
});

test("pause holds an item that runs again after a crash", ["isolation"], async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  const crashOnce = withBoard(board, async () => {
    if (board.mark("ran") > 1) return "again";
    await board.until("go");
    process.exit(1);
  });
  const job = pool.postpone(crashOnce);
  await board.until("ran");
  pool.pause();
  board.mark("go");
  await eventually(() => pool.stats.running === 0);
  await aWhile();
  assert.equal(board.count("ran"), 1);
  pool.resume();
  assert.equal(await job, "again");
});

test("rateLimit holds for items that a blocked worker starts late", async ({ makePool }) => {
  const interval = 60;
  const pool = makePool({ workers: 1, rateLimit: { count: 1, interval } });
  const [freeAt, ...starts] = await pool.map(
    async (blockedMs) => {
      if (blockedMs === 0) return Date.now();
      // The worker says that it has room, and then cannot use it.
      await new Promise((resolve) => setTimeout(resolve, 10));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, blockedMs);
      return Date.now();
    },
    [3.5 * interval, 0, 0, 0],
  );
  // A start can come late but never early, whatever the load.
  for (const [i, at] of ascending(starts.filter((at) => at >= freeAt)).entries()) {
    assert.ok(at - freeAt >= i * interval - 5, `start ${i} came ${at - freeAt} ms after the worker was free`);
  }
});

test("a map with a worker function starts no more once an item has failed", ["affinity"], async (context) => {
  const { pool, board } = context;
  const failsFirst = withBoard(board, (x: number) => (board.mark(x) && x === 0 ? Promise.reject("first") : x));
  const { seen, numbers } = counter(3000);
  for (const [input, worker] of [
    [range(3000), () => 1],
    [range(3000), (index: number) => index % 2],
    [numbers, () => 0],
  ] as const) {
    const before = board.lines().length;
    const { results } = await failureOfKind(pool.map(failsFirst, input, { worker, concurrency: 1 }), PMapError);
    assert.equal(board.lines().length - before, results.length);
    assert.ok(results.length <= 8, `${results.length} items ran`);
  }
  await eventually(() => seen.isClosed);
});

test("a cancelled map starts no item that was dealt to a worker", ["affinity"], async ({ makePool, board }) => {
  const pool = makePool({ concurrencyPerWorker: 1 });
  const mapping = pool.map(untilAborted(board), range(100), { worker: (index) => index % 2 });
  await board.until("started", 2);
  mapping.cancel();
  await failureOf(mapping);
  await pool.close();
  assert.equal(board.count("started"), 2);
});
