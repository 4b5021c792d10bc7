/** `transfer` together with maps, retries, crashes and cancels. */
import assert from "node:assert/strict";
import { type Pool, type TaskContext, TimeoutError, transfer, WorkerCrashError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { asAsync, collect, failureOf, failureOfKind, range } from "../support/checks.ts";
import { held } from "../support/tasks.ts";

const { test } = topic("moved buffers");

/** Buffer x is filled with x. Small and large ones take turns, as they reach a thread in different ways. */
const buffers = (count: number) => range(count).map((x) => new Uint8Array(x % 2 ? 16 : 20_000).fill(x));
const lastOf = (bytes: Uint8Array) => bytes[bytes.length - 1];
const lastOfEach = (slice: Uint8Array[]) => slice.map((bytes) => bytes[bytes.length - 1]);

function assertEmptied(list: Uint8Array[]): void {
  assert.deepEqual(list.filter(({ length }) => length > 0).map(lastOf), [], "These buffers were copied, not moved");
}

const valuesOf = async (result: Promise<object>) => {
  const shaped = await result;
  return shaped instanceof Map ? [...shaped.values()] : Object.values(shaped);
};

const WAYS_TO_MOVE: Record<string, (pool: Pool, list: Uint8Array[]) => Promise<unknown[]>> = {
  "each item of an array": (pool, list) => pool.map(lastOf, list.map(transfer)),
  "each item of an async generator": (pool, list) => collect(pool.map(lastOf, asAsync(list.map(transfer)))),
  "a whole array": (pool, list) => pool.map(lastOf, transfer([...list])),
  "a whole Set": (pool, list) => pool.map(lastOf, transfer(new Set(list))),
  "a whole generator": (pool, list) => pool.map(lastOf, transfer(asAsync(list))),
  "a whole array of records": (pool, list) =>
    pool.map(({ bytes }) => bytes.at(-1), transfer(list.map((bytes) => ({ bytes })))),
  "a whole array of tuples": (pool, list) => pool.starmap(lastOf, transfer(list.map((bytes) => [bytes] as const))),
  "a whole record": (pool, list) =>
    valuesOf(pool.mapValues(lastOf, transfer(Object.fromEntries(list.map((bytes, x) => [`key ${x}`, bytes]))))),
  "a whole Map": (pool, list) => valuesOf(pool.mapValues(lastOf, transfer(new Map(list.entries())))),
  "each item of an array that is sliced": (pool, list) => pool.mapChunks(lastOfEach, list.map(transfer)),
  "a whole array that is sliced": (pool, list) => pool.mapChunks(lastOfEach, transfer([...list])),
};

for (const [name, run] of Object.entries(WAYS_TO_MOVE)) {
  test(`a map moves ${name}`, async ({ pool }) => {
    const list = buffers(12);
    assert.deepEqual(await run(pool, list), range(12));
    assertEmptied(list);
  });
}

test("of zipped inputs, only the marked one is moved", async ({ pool }) => {
  for (const wrap of [(list: Uint8Array[]) => [...list], (list: Uint8Array[]) => new Set(list)]) {
    const [moved, kept] = [buffers(6), buffers(6)];
    assert.deepEqual(await pool.map((a, b) => a[0] + b[0], transfer(wrap(moved)), kept), [0, 2, 4, 6, 8, 10]);
    assertEmptied(moved);
    assert.deepEqual(kept, buffers(6));
  }
});

test("the results of a map are moved back whole", async ({ pool }) => {
  function doubled(this: TaskContext, bytes: Uint8Array) {
    return this.transfer(bytes.fill(bytes[0] * 2));
  }
  assert.deepEqual(
    await pool.map(doubled, buffers(8).map(transfer)),
    buffers(8).map((bytes) => bytes.fill(bytes[0] * 2)),
  );
});

test("each attempt gets the moved bytes as they were at the call", async ({ pool }) => {
  function spoil(this: TaskContext, list: Uint8Array[]) {
    const found = list.map((bytes) => bytes[bytes.length - 1]);
    for (const bytes of list) bytes.fill(255);
    return this.attempt < 3 ? Promise.reject("again") : found;
  }
  const options = { retry: { minTimeout: 1 } };
  const lists = [buffers(4), buffers(4), buffers(4)];
  assert.deepEqual(await pool.apply(spoil, [transfer(lists[0])], options), range(4));
  assert.deepEqual(
    (
      await pool.map(
        spoil,
        lists[1].map((bytes) => [transfer(bytes)]),
        options,
      )
    ).flat(),
    range(4),
  );
  assert.deepEqual(await pool.mapChunks(spoil, lists[2].map(transfer), { ...options, parts: 2 }), range(4));
  assertEmptied(lists.flat());
});

test("an attempt that timed out leaves the moved bytes to the next", async ({ pool }) => {
  function lateOnce(this: TaskContext, bytes: Uint8Array) {
    if (this.attempt > 1) return bytes.length;
    return new Promise((resolve) => this.signal.addEventListener("abort", resolve));
  }
  const retry = {
    maxAttempts: 100,
    minTimeout: 1,
    multiplier: 1,
    isRetriable: (error: unknown) => error instanceof TimeoutError,
  };
  assert.equal(await pool.apply(lateOnce, [transfer(new Uint8Array(20_000))], { timeout: 30, retry }), 20_000);
});

test("after a crash, a moved item runs again whole or fails, and never runs empty", ["isolation"], async (context) => {
  const { makePool, board } = context;
  const pool = makePool({ workers: 1 });
  const crashOnce = withBoard(board, (bytes: Uint8Array) => {
    const last = bytes[bytes.length - 1];
    return last === 4 && board.mark("ran") === 1 ? process.exit(1) : last;
  });
  const results = await pool.map(crashOnce, buffers(20).map(transfer), { settled: true });
  const failed = results.filter((result) => result.status === "rejected");
  for (const { reason } of failed) assert.ok(reason instanceof WorkerCrashError && /transfer/.test(reason.message));
  for (const result of results) if (result.status === "fulfilled") assert.equal(result.value, result.index);
  // Only a thread is given the caller's one copy, and the items before the crash were reported.
  assert.ok(failed.length <= (context.has("sharedMemory") ? 4 : 0), `${failed.length} items failed`);
  assert.equal(results[19].status, "fulfilled");
});

test("with retry, moved items and slices survive a crash", ["isolation"], async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  const crashOnce = withBoard(board, (slice: Uint8Array[], _: number, name: string) => {
    const found = slice.map((bytes) => bytes[bytes.length - 1]);
    return found.includes(4) && board.mark(name) === 1 ? process.exit(1) : found;
  });
  const retry = { minTimeout: 1 };
  const slices = buffers(8).map((bytes) => [transfer(bytes)]);
  assert.deepEqual((await pool.map(crashOnce, slices, range(8), { retry, args: ["map"] })).flat(), range(8));
  assert.deepEqual(await pool.mapChunks(crashOnce, buffers(8).map(transfer), { retry, args: ["slices"] }), range(8));
  assert.deepEqual([board.count("map"), board.count("slices")], [2, 2]);
});

test("moved items and slices survive being taken back from a worker", async ({ pool }) => {
  const [items, sliced] = [buffers(40), buffers(40)];
  const work = Promise.all([pool.map(lastOf, items.map(transfer)), pool.mapChunks(lastOfEach, sliced.map(transfer))]);
  let isOver = false;
  const interrupt = async () => {
    for (let priority = 1; !isOver; priority++) {
      pool.pause();
      pool.resume();
      await pool.apply(() => {}, [], { priority });
    }
  };
  const interrupting = interrupt();
  const results = await work.finally(() => {
    isOver = true;
  });
  await interrupting;
  assert.deepEqual(results, [range(40), range(40)]);
});

test("cancelling a job with moved bytes leaves the others theirs", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const blocker = pool.postpone(held(board), "blocker");
  await board.until("blocker");
  const list = buffers(6);
  const jobs = list.map((bytes) => pool.postpone(lastOf, transfer(bytes)));
  assertEmptied(list);
  jobs[2].cancel("cancelled");
  board.mark("go");
  await blocker;
  assert.deepEqual(await Promise.all(jobs.map((job) => job.catch((reason) => reason))), [0, 1, "cancelled", 3, 4, 5]);
});

test("a cancelled map leaves the buffers that it has not read", async ({ pool, board }) => {
  const list = buffers(50);
  const waits = withBoard(board, function (this: TaskContext) {
    board.mark("started");
    return new Promise((resolve) => this.signal.addEventListener("abort", resolve));
  });
  const mapping = pool.map(waits, list.map(transfer), { maxPending: 4 });
  await board.until("started", 4);
  mapping.cancel("enough");
  assert.equal(await failureOf(mapping), "enough");
  await pool.onIdle();
  assertEmptied(list.slice(0, 4));
  assert.deepEqual(list.slice(4), buffers(50).slice(4));
});

test("a buffer that was moved already fails its own item", async ({ pool }) => {
  const [first, second] = buffers(2).map(transfer);
  const results = await pool.map(lastOf, [first, first, second], { settled: true });
  assert.deepEqual(
    results.map((result) => (result.status === "fulfilled" ? result.value : (result.reason as Error).name)),
    [0, "DataCloneError", 1],
  );
  assert.equal((await failureOfKind(pool.postpone(lastOf, second), Error)).name, "DataCloneError");
});
