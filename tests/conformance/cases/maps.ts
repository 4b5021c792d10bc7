import assert from "node:assert/strict";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { asAsync, collect, failureOf, range } from "../support/checks.ts";

const { test } = topic("maps");

test("gives every result in input order", async ({ pool }) => {
  assert.deepEqual(await pool.map((x) => x ** 2, [1, 2, 3]), [1, 4, 9]);
  assert.deepEqual(
    await pool.map((x) => x * 2 + 1, range(100_000)),
    range(100_000).map((x) => x * 2 + 1),
  );
});

test("keeps the order when later items finish first", async ({ pool, board }) => {
  const afterTheNext = withBoard(board, async (x: number) => {
    if (x % 10 < 3) await board.until(x + 1);
    board.mark(x);
    return x;
  });
  assert.deepEqual(await pool.map(afterTheNext, [0, 1, 2, 3]), [0, 1, 2, 3]);
  assert.deepEqual(await collect(pool.map(afterTheNext, [10, 11, 12, 13])), [10, 11, 12, 13]);
  assert.deepEqual(board.lines().map(Number), [3, 2, 1, 0, 13, 12, 11, 10]);
});

test("an empty input gives nothing", async ({ pool }) => {
  assert.deepEqual(await pool.map((x) => x, []), []);
  assert.deepEqual(await collect(pool.map((x) => x, asAsync([]))), []);
  assert.deepEqual(await pool.map((a, b) => [a, b], [1], []), []);
});

test("zips its inputs to the shortest", async ({ pool }) => {
  assert.deepEqual(await pool.map((a, b) => a + b, [1, 2], [60, 70, 80]), [61, 72]);
  const zipped = pool.map((a, b, c) => `${a}${b}${c}`, new Set([1, 2, 3]), asAsync("xy"), new Uint8Array([7, 8, 9]));
  assert.deepEqual(await zipped, ["1x7", "2y8"]);
});

test("takes any iterable", async ({ pool }) => {
  assert.deepEqual(await pool.map((c) => c + c, "a😀"), ["aa", "😀😀"]);
  assert.deepEqual(await pool.map(([key, n]) => key.repeat(n), new Map([["a", 2]])), ["aa"]);
  assert.deepEqual(await pool.map((x) => x + 1n, new BigInt64Array([1n, 2n])), [2n, 3n]);
  assert.deepEqual(await pool.map((x) => x, Object.assign(new Array(2), { 1: "b" })), [undefined, "b"]);
  const plainButIterable = { [Symbol.iterator]: () => [5, 6].values() };
  assert.deepEqual(await pool.map((a, b) => a * b, [1, 2], plainButIterable), [5, 12]);
  const stream = new Blob(["abc"]).stream() as unknown as AsyncIterable<Uint8Array>;
  assert.deepEqual(await pool.map((bytes) => bytes.length, stream), [3]);
});

test("passes the items and nothing else", async ({ pool }) => {
  assert.deepEqual(await pool.map((...all: unknown[]) => all, ["a", ["b"]]), [["a"], [["b"]]]);
  assert.deepEqual(await pool.map(Number.parseInt, ["10", "10", "10"]), [10, 10, 10]);
});

test("a mapping is a promise that can be awaited again and again", async ({ pool }) => {
  const mapping = pool.map((x) => x + 1, [1, 2]);
  assert.ok(mapping instanceof Promise);
  assert.deepEqual([mapping.status, mapping.ready], ["pending", false]);
  assert.deepEqual(await Promise.all([mapping, mapping.wait(), mapping.then((all) => all.length)]), [
    [2, 3],
    [2, 3],
    2,
  ]);
  assert.deepEqual(await mapping, [2, 3]);
  assert.deepEqual([mapping.status, mapping.ready], ["fulfilled", true]);
});

test("mixing await and iteration, or iterating twice, is a TypeError", async ({ pool }) => {
  const awaited = pool.map((x) => x, [1]);
  await awaited;
  assert.ok((await failureOf(collect(awaited))) instanceof TypeError);
  const iterated = pool.map((x) => x, [1]);
  assert.deepEqual(await collect(iterated), [1]);
  assert.ok((await failureOf(collect(iterated))) instanceof TypeError);
  assert.ok((await failureOf(iterated)) instanceof TypeError);
});

test("maps that run at once keep their results apart", async ({ pool }) => {
  const mappings = range(20).map((k) => pool.map((x, factor) => x * factor, range(200), { args: [k] }));
  assert.deepEqual(
    await Promise.all(mappings),
    range(20).map((k) => range(200).map((x) => x * k)),
  );
});

test("starmap spreads each tuple", async ({ pool }) => {
  const pairs: [number, string][] = [
    [2, "a"],
    [3, "b"],
  ];
  assert.deepEqual(await pool.starmap((n, text) => text.repeat(n), pairs), ["aa", "bbb"]);
  assert.deepEqual(await collect(pool.starmap((n, text) => text + n, asAsync(pairs))), ["a2", "b3"]);
  assert.deepEqual(await pool.starmap((...all: number[]) => all.length, [[], [1], [1, 2]]), [0, 1, 2]);
});

test("mapValues keeps the keys, their order and the shape", async ({ pool }) => {
  const record = await pool.mapValues((value, key) => `${key}=${value}`, { b: 1, a: 2 });
  assert.deepEqual(Object.entries(record), [
    ["b", "b=1"],
    ["a", "a=2"],
  ]);
  const key = { id: 7 };
  const map = await pool.mapValues((value, { id }) => value + id, new Map([[key, 1]]));
  assert.ok(map instanceof Map);
  assert.equal(map.get(key), 8);
  assert.deepEqual(await pool.mapValues((value) => value, {}), {});
});

test("mapValues keeps an own __proto__ key as a key", async ({ pool }) => {
  const input: Record<string, number> = JSON.parse('{"__proto__":1}');
  const result = await pool.mapValues((value) => ({ value }), input);
  assert.deepEqual(Object.entries(result), [["__proto__", { value: 1 }]]);
  assert.equal(Object.getPrototypeOf(result), Object.prototype);
});

test("mapChunks joins what each slice gives", async ({ pool }) => {
  const placed = await pool.mapChunks((slice, offset) => slice.map((x, i) => x - offset - i), range(1000));
  assert.deepEqual(placed, new Array(1000).fill(0));
  assert.deepEqual(await pool.mapChunks((slice) => slice.filter((x) => x % 400 === 0), range(1000)), [0, 400, 800]);
  const input = Float64Array.from(range(1000));
  assert.deepEqual(
    await pool.mapChunks((slice) => slice.map((x) => x / 2), input),
    input.map((x) => x / 2),
  );
  assert.equal(input.length, 1000);
  assert.equal((await pool.mapChunks((slice) => slice, [])).length, 0);
});

test("mapChunks joins typed slices of which one differs, and leaves earlier results alone", async ({ pool }) => {
  const input = Int32Array.from(range(4000));
  const same = await pool.mapChunks((slice) => slice, input, { parts: 4 });
  const shorter = await pool.mapChunks((slice, offset) => (offset === 1000 ? slice.subarray(999) : slice), input, {
    parts: 4,
  });
  const mixed = await pool.mapChunks((slice, offset) => (offset === 2000 ? Float64Array.from(slice) : slice), input, {
    parts: 4,
  });
  const negated = await pool.mapChunks((slice) => slice.map((x) => -x), input, { parts: 4 });
  assert.deepEqual([same, input], [Int32Array.from(range(4000)), Int32Array.from(range(4000))]);
  assert.deepEqual(
    shorter,
    input.filter((x) => x < 1000 || x >= 1999),
  );
  assert.deepEqual(mixed, range(4000));
  assert.deepEqual(
    negated,
    input.map((x) => -x),
  );
});

test("mapChunks cuts by parts and only between rows", async ({ pool }) => {
  const lengths = await pool.mapChunks((slice) => [slice.length], range(10), { parts: 3 });
  assert.deepEqual(lengths.toSorted(), [3, 3, 4]);
  const cuts = await pool.mapChunks((slice, offset) => [offset, slice.length], new Int32Array(77), {
    rowLength: 7,
    parts: 4,
  });
  assert.equal(cuts.length, 8);
  assert.deepEqual(
    cuts.filter((cut) => cut % 7 !== 0),
    [],
  );
  assert.equal(cuts[6] + cuts[7], 77);
});
