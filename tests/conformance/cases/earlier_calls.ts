/** What a call gives never depends on the calls before it. */
import assert from "node:assert/strict";
import { PMapError, transfer } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { failureOf, failureOfKind, range } from "../support/checks.ts";

const { test } = topic("earlier calls");

test("a transfer elsewhere does not change which items of a failing map run", async ({ pool }) => {
  await pool.postpone((bytes) => bytes.length, transfer(new Uint8Array(8)));
  const failsOnEven = ({ x }: { x: number }) => (x % 2 ? x : Promise.reject(`bad ${x}`));
  const records = (count: number) => range(count).map((x) => ({ x }));
  for (const _ of range(10)) {
    const { results } = await failureOfKind(pool.map(failsOnEven, records(4)), PMapError);
    assert.deepEqual(results, ["bad 0", 1, "bad 2", 3]);
  }
  const { results } = await failureOfKind(pool.map(failsOnEven, records(100), { concurrency: 1 }), PMapError);
  assert.deepEqual(results, ["bad 0"]);
});

test("an array that is left alone is mapped to its end after a transfer too", async ({ pool }) => {
  transfer(new Uint8Array(8));
  const mapping = pool.map(
    ({ x }) => x,
    range(30_000).map((x) => ({ x })),
  );
  await pool.onIdle();
  assert.equal(mapping.status, "fulfilled");
});

test("items of a list that was once moved are copied by a later map", async ({ pool }) => {
  const rows = range(4).map(() => ({ bytes: new Uint8Array(8) }));
  const lengthOf = ({ bytes }: { bytes: Uint8Array }) => bytes.length;
  await pool.map(lengthOf, transfer([...rows]), range(4));
  for (const row of rows) row.bytes = new Uint8Array(5);
  assert.deepEqual(await pool.map(lengthOf, rows), [5, 5, 5, 5]);
  assert.deepEqual(rows.map(lengthOf), [5, 5, 5, 5]);
});

test("a function's own fields and its prototype's are read at each call", async ({ pool }) => {
  function fee(net: number): number {
    return net + (fee.prototype.flat ?? 0) + ((fee as { extra?: number }).extra ?? 0);
  }
  const everyWay = async () => [
    await pool.postpone(fee, 100),
    await pool.apply(fee, [100]),
    ...(await pool.map(fee, [100])),
  ];
  assert.deepEqual(await everyWay(), [100, 100, 100]);
  fee.prototype.flat = 5;
  assert.deepEqual(await everyWay(), [105, 105, 105]);
  fee.prototype.flat = 7;
  Object.assign(fee, { extra: 20 });
  assert.deepEqual(await everyWay(), [127, 127, 127]);
  delete fee.prototype.flat;
  assert.deepEqual(await everyWay(), [120, 120, 120]);
});

test("a class has the methods that it has at the call, and not those of its text", async ({ pool }) => {
  class Fee {
    static base() {
      return 100;
    }
    flat() {
      return 1;
    }
  }
  const total = (fee: Fee & { extra?: number }) => Fee.base() + fee.flat() + (fee.extra ?? 0);
  const everyWay = async () => [
    await pool.postpone((fee) => fee.flat(), new Fee()),
    ...(await pool.map(total, [new Fee()], { scope: () => [Fee] })),
  ];
  assert.deepEqual(await everyWay(), [1, 101]);
  const { flat } = Fee.prototype;
  Fee.prototype.flat = () => 2;
  assert.deepEqual(await everyWay(), [2, 102]);
  Fee.base = () => 200;
  Object.defineProperty(Fee.prototype, "extra", { get: () => 30 });
  assert.deepEqual(await everyWay(), [2, 232]);
  Fee.prototype.flat = flat;
  assert.deepEqual(await everyWay(), [1, 231]);
});

test("a call has none of the options of the last call with its function", async ({ pool }) => {
  function attemptOf(this: { attempt: number }, ...args: number[]) {
    return this.attempt < args[0] ? Promise.reject("too early") : [this.attempt, ...args];
  }
  assert.deepEqual(await pool.map(attemptOf, [2], { args: [9], retry: { minTimeout: 1 } }), [[2, 2, 9]]);
  assert.deepEqual(await pool.map(attemptOf, [1]), [[1, 1]]);

  const controller = new AbortController();
  pool.pause();
  const retried = pool.apply(attemptOf, [2], { retry: { minTimeout: 1 } });
  const plain = pool.apply(attemptOf, [2]);
  const signalled = pool.apply(attemptOf, [1], { signal: controller.signal });
  const unsignalled = pool.apply(attemptOf, [1]);
  controller.abort("stop");
  pool.resume();
  assert.deepEqual(
    [await retried, await failureOf(plain), await failureOf(signalled), await unsignalled],
    [[2, 2], "too early", "stop", [1, 1]],
  );
});

test("an options object is read at each call that is given it", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  function attemptOf(this: { attempt: number }) {
    return Promise.reject(this.attempt);
  }
  const options = { retry: { maxAttempts: 1, minTimeout: 1 } };
  pool.pause();
  const jobs = [1, 2, 3].map((maxAttempts) => {
    options.retry.maxAttempts = maxAttempts;
    return pool.apply(attemptOf, [], options);
  });
  pool.resume();
  assert.deepEqual(await Promise.all(jobs.map((job) => failureOf(job))), [1, 2, 3]);
});
