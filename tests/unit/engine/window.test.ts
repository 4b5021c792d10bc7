import assert from "node:assert/strict";
import { test } from "node:test";
import { Window, windowSize } from "../../../src/engine/input/window.ts";
import { fakePool, settle } from "./fakes.ts";

test("the window holds four chunks a worker, within bounds on items and bytes", () => {
  assert.equal(windowSize(2, 1000, 64, 8), 8000);
  assert.equal(windowSize(2, 1, 64, 8), 256);
  assert.equal(windowSize(2, 1, 64, 2 ** 22), 16);
  assert.equal(windowSize(2, 1, 64, 2 ** 30), 4);
});

test("a full window opens only once there is room for a chunk", () => {
  const window = new Window();
  assert.deepEqual([window.room(100, 60, 0, 10), window.isShut], [40, false]);
  assert.deepEqual([window.room(100, 100, 0, 10), window.isShut], [0, true]);
  assert.deepEqual([window.isDueToOpen(9), window.isDueToOpen(10)], [false, true]);
});

test("a map reads maxPending items ahead of its consumer, and more as that takes results", async () => {
  const { map, workers } = await fakePool({ workers: 1 });
  let read = 0;
  const endless = { [Symbol.iterator]: () => ({ next: () => ({ done: false, value: read++ }) }) };
  const results = map(endless, { maxPending: 8 })[Symbol.asyncIterator]();
  const runAll = async () => {
    for (await settle(); workers[0].chunks.length > 0; await settle()) workers[0].finish();
  };
  await runAll();
  assert.equal(read, 8);
  for (const expected of [0, 1, 2, 3]) assert.equal((await results.next()).value, expected);
  await runAll();
  assert.equal(read, 12);
});
