import assert from "node:assert/strict";
import { Pool } from "../../../mod.ts";
import type { Backend } from "../../../runtime/adapter.ts";
import { inlineBackend } from "../../../runtime/backends/inline.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { ascending, collect, counter, failureOf, range } from "../support/checks.ts";

const { test, testOnce } = topic("map options");

/** How many items each message held, seen through a backend of our own. */
async function messageSizes(run: (pool: Pool) => Promise<unknown>): Promise<number[]> {
  const sizes: number[] = [];
  const backend: Backend = {
    ...inlineBackend,
    start(spec, events) {
      const link = inlineBackend.start(spec, events);
      const send: typeof link.send = (messages, transfer) => {
        for (const message of messages) if (message.kind === "run") sizes.push(message.packet.count);
        link.send(messages, transfer);
      };
      return { ...link, send };
    },
  };
  const pool = new Pool({ backend, workers: 1 });
  await run(pool).finally(() => pool.terminate());
  return sizes;
}

testOnce("chunkSize is the number of items in a message", async () => {
  assert.deepEqual(await messageSizes((pool) => pool.map((x) => x, range(25), { chunkSize: 10 })), [10, 10, 5]);
});

testOnce("by default a chunk starts at one item and grows", async () => {
  const sizes = await messageSizes((pool) => pool.map((x) => x - 1, range(50_000)));
  assert.equal(sizes[0], 1);
  assert.ok(sizes.length < 2500, `${sizes.length} messages`);
});

test("any chunkSize gives the same results", async ({ pool }) => {
  for (const chunkSize of [1, 7, 100, 1_000_000]) {
    assert.deepEqual(
      await pool.map((x) => -x, range(100), { chunkSize }),
      range(100).map((x) => -x),
    );
  }
  assert.deepEqual(await pool.map((x) => x, range(70_000), { chunkSize: 70_000 }), range(70_000));
});

test("ordered: false gives results as they complete", async ({ pool, board }) => {
  const afterItsSuccessor = withBoard(board, async (x: number) => {
    if (x < 3) await board.until(x + 1);
    return x;
  });
  for await (const x of pool.map(afterItsSuccessor, range(4), { ordered: false })) board.mark(x);
  assert.deepEqual(board.lines(), ["3", "2", "1", "0"]);
  assert.deepEqual(ascending(await pool.map((x) => x, range(5000), { ordered: false })), range(5000));
});

test("settled gives each outcome with its index, and a failure stops nothing", async ({ pool }) => {
  const oddFails = (x: number) => (x % 2 ? Promise.reject(`odd ${x}`) : x * 10);
  const expected = range(500).map((index) =>
    index % 2
      ? { status: "rejected", reason: `odd ${index}`, index }
      : { status: "fulfilled", value: index * 10, index },
  );
  assert.deepEqual(await pool.map(oddFails, range(500), { settled: true }), expected);
  const unordered = await collect(pool.map(oddFails, counter(500).numbers, { settled: true, ordered: false }));
  assert.deepEqual(
    unordered.sort((a, b) => a.index - b.index),
    expected,
  );
});

test("args follow the item's arguments", async ({ pool }) => {
  assert.deepEqual(await pool.map((a, b, c, d) => a + b + c + d, ["a"], ["b"], { args: ["c", "d"] }), ["abcd"]);
  assert.deepEqual(await pool.starmap((a, b, c) => a * b + c, [[2, 3]], { args: [1] }), [7]);
});

test("args are copied at the call and sent once for each worker", ["affinity"], async ({ pool }) => {
  const tally = { calls: 0 };
  const mapping = pool.map((_, own) => ++own.calls, range(50), { args: [tally], chunkSize: 1 });
  tally.calls = 1000;
  const calls = await mapping;
  assert.ok(calls.filter((count) => count === 1).length <= 2 && Math.max(...calls) <= 50, `${calls}`);
  assert.equal(tally.calls, 1000);
});

test("defaults fill in what an item lacks", async ({ pool }) => {
  const filled = await pool.map((all) => all, [{ size: 1 }, { size: 2, unit: "km" }], { defaults: { unit: "m" } });
  assert.deepEqual(filled, [
    { unit: "m", size: 1 },
    { unit: "km", size: 2 },
  ]);
});

test("into makes or fills a typed array", async ({ pool }) => {
  const halves = Float64Array.from(range(3000), (x) => x / 2);
  assert.deepEqual(await pool.map((x) => x / 2, range(3000), { into: Float64Array }), halves);
  assert.deepEqual(await pool.map((x) => x / 2, counter(3000).numbers, { into: Float64Array }), halves);
  assert.deepEqual(await pool.map((x) => BigInt(x), [1, 2], { into: BigInt64Array }), new BigInt64Array([1n, 2n]));
  assert.deepEqual(await pool.map((x) => x, [] as number[], { into: Int8Array }), new Int8Array(0));
  const target = new Uint8Array(3);
  assert.equal(await pool.map((x) => x + 1, [1, 2, 3], { into: target }), target);
  assert.deepEqual([...target], [2, 3, 4]);
});

test("an into that is too short is a RangeError, never a silent loss", async ({ pool }) => {
  for (const input of [range(3), counter(3).numbers]) {
    const error = await failureOf((async () => await pool.map((x) => x, input, { into: new Uint8Array(2) }))());
    assert.ok(error instanceof RangeError && /into/.test(error.message), String(error));
  }
});

test("progress hears of every item, and total gives an iterator its length", async ({ pool }) => {
  const reports: { done: number; failed: number; total?: number }[] = [];
  const thirdFails = (x: number) => (x === 2 ? Promise.reject(new Error("third")) : x);
  await pool.map(thirdFails, counter(40).numbers, { settled: true, total: 40, progress: (now) => reports.push(now) });
  assert.deepEqual(
    reports.filter(({ total }) => total !== 40),
    [],
  );
  assert.deepEqual([reports.at(-1)?.done, reports.at(-1)?.failed], [40, 1]);
});

test("an option that is undefined is as if left out", async ({ pool }) => {
  const options = { concurrency: undefined, timeout: undefined, signal: undefined, retry: undefined, name: undefined };
  assert.deepEqual(await pool.map((x) => x, [1], options), [1]);
});

test("this tells the index, the attempt and the worker", async ({ pool }) => {
  const seen = await pool.map(function () {
    return [this.index, this.attempt, Number.isInteger(this.workerId), this.signal.aborted];
  }, range(300));
  assert.deepEqual(
    seen,
    range(300).map((index) => [index, 1, true, false]),
  );
});
