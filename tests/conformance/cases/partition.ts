import assert from "node:assert/strict";
import { partition } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { asAsync, collect, counter, range } from "../support/checks.ts";

const { testOnce } = topic("partition");

testOnce("cuts by size, with the rest last", async () => {
  assert.deepEqual([...partition([1, 2, 3, 4, 5], 2)], [[1, 2], [3, 4], [5]]);
  assert.deepEqual(
    [...partition("abcd", 2)],
    [
      ["a", "b"],
      ["c", "d"],
    ],
  );
  assert.deepEqual([...partition([], 2)], []);
  assert.deepEqual(await collect(partition(asAsync([1, 2, 3]), 2)), [[1, 2], [3]]);
});

testOnce("is lazy, and closes its input", async () => {
  const [plain, later] = [counter(), counter()];
  const parts = partition(plain.numbers, 3);
  assert.equal(plain.seen.pulled, 0);
  for (const _ of parts) break;
  for await (const _ of partition(asAsync(later.numbers), 3)) break;
  for (const { seen } of [plain, later]) assert.deepEqual(seen, { pulled: 3, isClosed: true });
});

testOnce("cuts into near-equal parts, none empty", () => {
  for (const length of range(12)) {
    for (const parts of [1, 2, 3, 5, 20]) {
      const found = [...partition(range(length), { parts })];
      const sizes = found.map((part) => part.length);
      assert.deepEqual(found.flat(), range(length));
      assert.equal(found.length, Math.min(parts, length));
      assert.ok(Math.max(...sizes) - Math.min(...sizes) <= 1, `${sizes}`);
    }
  }
});

testOnce("refuses a bad size at the call", () => {
  for (const bad of [0, -1, 1.5, Number.NaN]) {
    assert.throws(() => partition([1], bad), { name: "RangeError", message: /size/ });
    assert.throws(() => partition([1], { parts: bad }), { name: "RangeError", message: /parts/ });
  }
  assert.throws(() => partition(5 as never, 2), TypeError);
});
