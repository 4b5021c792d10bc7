import assert from "node:assert/strict";
import { pmap, pmapChunks, pmapValues, starmap } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { asAsync, collect, failureOf, range } from "../support/checks.ts";
import { startProgram } from "../support/programs.ts";

const { test, testOnce } = topic("arguments");

test("index: true passes the position after the item's own arguments and before args", async ({ pool }) => {
  const all = (...args: unknown[]) => args.join(" ");
  const options = { index: true, args: ["fixed"] } as const;
  assert.deepEqual(await pool.map(all, ["a", "b"], options), ["a 0 fixed", "b 1 fixed"]);
  assert.deepEqual(await pool.map(all, ["a", "b"], ["x", "y"], options), ["a x 0 fixed", "b y 1 fixed"]);
  assert.deepEqual(await pool.starmap(all, [["a"], ["b", "y"]], options), ["a 0 fixed", "b y 1 fixed"]);
  assert.deepEqual(await pool.mapValues(all, { k: "a", l: "b" }, options), { k: "a k 0 fixed", l: "b l 1 fixed" });
  assert.deepEqual(await pool.map(({ a, b }, i) => a + b + i, [{ a: 1 }], { defaults: { b: 2 }, index: true }), [3]);
});

test("the position is right across chunks, for any input, and after a retry", async ({ pool }) => {
  const numbers = range(20_000).map((x) => x * 3);
  const gap = (x: number, i: number) => x - i;
  const expected = numbers.map(gap);
  assert.deepEqual(await pool.map(gap, numbers, { index: true }), expected);
  assert.deepEqual(await collect(pool.map(gap, asAsync(numbers), { index: true })), expected);
  const retried = pool.map(
    function (_, i) {
      if (this.attempt === 1 && i % 2) throw new Error("again");
      return i;
    },
    "abcd",
    { index: true, retry: { minTimeout: 0 } },
  );
  assert.deepEqual(await retried, range(4));
});

test("one function may be mapped with and without the position", async ({ pool }) => {
  const count = (...args: unknown[]) => args.length;
  const counts = [pool.map(count, [0]), pool.map(count, [0], { index: true }), pool.map(count, [0], { index: false })];
  assert.deepEqual(await Promise.all([...counts, pool.postpone(count, 0)]), [[1], [2], [1], 1]);
});

testOnce("a function that expects the position runs, with one warning that names index: true", async (context) => {
  const { status, stdout, stderr } = await startProgram(context, "expects_index").ending;
  assert.deepEqual([status, stdout], [0, "undefined\nundefined\n"], stderr);
  assert.match(stderr, /^allcores: .*expects_index\.[jt]s:\d+.*\{ index: true \}.*\n$/);
  assert.equal((await startProgram(context, "expects_index", "no").ending).stderr, "");
});

testOnce("the function after the items is refused with the right order", () => {
  for (const [name, call] of Object.entries({ pmap, starmap, pmapValues, pmapChunks })) {
    assert.throws(() => Reflect.apply(call, undefined, [[1], (x: number) => x]), {
      name: "TypeError",
      message: new RegExp(`the function comes first.*Write ${name}\\(fn, items\\)`),
    });
  }
});

test("a pool's methods work when they are detached, and errors still show the call", async ({ pool }) => {
  const { map, starmap, mapValues, mapChunks, postpone, apply } = pool;
  const same = <T>(x: T) => x;
  const jobs = [map(same, [1]), starmap(same, [[2]]), mapValues(same, { a: 3 }), mapChunks((slice) => slice, [4])];
  assert.deepEqual(await Promise.all([...jobs, postpone(same, 5), apply(same, [6])]), [[1], [2], { a: 3 }, [4], 5, 6]);
  const error = await failureOf(postpone((text) => JSON.parse(text), "{"));
  assert.match(String(error.stack), /cases[\\/]arguments\.[jt]s/);
  assert.doesNotMatch(String(error.stack), /api[\\/]pool\.[jt]s/);
});
