import assert from "node:assert/strict";
import { test } from "node:test";
import { CHUNK_BYTES, CHUNK_MS, ChunkSizer } from "../../../src/engine/work/chunk_sizer.ts";
import { fakePool, upTo } from "./fakes.ts";

async function sizesOfMap(length: number, msPerItem: number, options = {}) {
  const { map, workers } = await fakePool({ workers: 1 });
  const mapping = map(upTo(length), options);
  const sizes = [];
  while (workers[0].chunks.length > 0) sizes.push(workers[0].finish(msPerItem).length);
  assert.deepEqual(await mapping, upTo(length));
  return sizes;
}

test("chunks start at one item, grow to 10 ms, and shrink toward the end", async () => {
  const sizes = await sizesOfMap(20_000, 2 ** -7);
  assert.equal(sizes[0], 1);
  assert.equal(Math.max(...sizes), 1280);
  assert.ok((sizes.at(-1) as number) <= 64, `The last had ${sizes.at(-1)} items`);
  assert.ok(sizes.length < 30, `${sizes.length} chunks`);
});

test("slow items travel alone, and the user's chunkSize is kept", async () => {
  assert.deepEqual(await sizesOfMap(5, 30), [1, 1, 1, 1, 1]);
  assert.deepEqual(await sizesOfMap(10, 30, { chunkSize: 4 }), [4, 4, 2]);
  assert.deepEqual(await sizesOfMap(3, 0.001, { timeout: 50 }), [1, 1, 1]);
});

test("a chunk is at most 16 times the largest so far", () => {
  const sizer = new ChunkSizer();
  sizer.record(1, 0.0001, 8);
  assert.equal(sizer.size(CHUNK_MS), 16);
  sizer.record(16, 0.0016, 128);
  assert.equal(sizer.size(CHUNK_MS), 256);
  sizer.reset();
  assert.equal(sizer.size(CHUNK_MS), 1);
});

test("large items or results make small chunks", () => {
  const sizer = new ChunkSizer(0.0001);
  sizer.noteInput(2, CHUNK_BYTES / 4);
  assert.equal(sizer.size(CHUNK_MS), 8);
  sizer.record(1, 0.0001, CHUNK_BYTES / 2);
  assert.equal(sizer.size(CHUNK_MS), 2);
});

test("a chunk that overruns its budget wipes out the earlier timings", () => {
  const sizer = new ChunkSizer();
  sizer.record(10_000, 10, 0);
  sizer.record(10, 50, 0);
  assert.equal(sizer.size(CHUNK_MS), 2);
});
