import assert from "node:assert/strict";
import { test } from "node:test";
import { BatchWriter } from "../../src/codec/batch.ts";
import { plainContext } from "../../src/codec/context.ts";
import { type Packet, Thrown } from "../../src/codec/packet.ts";
import { unpack, unpackOne } from "../../src/codec/reader.ts";
import { packOne, packThrown } from "../../src/codec/writer.ts";
import { decodeFrame, encodeFrame } from "../../src/protocol/frame.ts";
import { Point, Refusal, Stack, valueMaker } from "../conformance/support/any_value.ts";
import { portrait } from "../conformance/support/portrait.ts";

const codec = { sharedMemory: false, prototypes: [Point.prototype, Stack.prototype, Refusal.prototype] };
const copy = <T>(value: T): T => unpackOne(packOne(value, codec, "it"), codec) as T;

test("any run of a batch reads back by itself, through a frame, past items that failed", async () => {
  const values = Array.from({ length: 1500 }, valueMaker(7));
  const fails = (i: number): boolean => i % 7 === 3;
  const writer = new BatchWriter(codec, (i) => `item ${i}`);
  for (const [i, value] of values.entries()) writer.add(fails(i) ? [value, Symbol()] : value, i);
  const batch = writer.seal();
  for (let from = 0, count = 1; from + count <= values.length; from += count++) {
    const packet = batch.slice(from, count);
    // A channel reads blobs before it sends.
    packet.extras = await Promise.all(
      packet.extras.map((extra) => (extra instanceof Blob ? extra.arrayBuffer() : extra)),
    );
    const [message] = decodeFrame<{ packet: Packet }>(Buffer.concat(encodeFrame([{ packet }])));
    for (const [offset, value] of Array.from(unpack(message.packet, codec)).entries()) {
      if (fails(from + offset)) assert.ok(value instanceof Thrown);
      else assert.equal(await portrait(value), await portrait(values[from + offset]), `value ${from + offset}`);
    }
  }
});

test("every kind of container keeps its type and its links below the depth of recursion", async () => {
  const wrappers: ((inner: unknown, top: object) => unknown)[] = [
    (inner, top) => ({ inner, top }),
    (inner) => [inner, new Date(5), new URL("https://example.test/"), Buffer.from("a")],
    (inner) => new Map([[inner, 1]]),
    (inner) => new Set([inner]),
    (inner) => new Refusal("no", { cause: inner }),
    (inner) => new Point(inner),
    (inner) => Stack.of(inner),
    (inner) => Object.assign(Object.create(null), { inner }),
    (inner) => Object.assign(new Array(3), { 1: inner }),
  ];
  for (const wrap of wrappers) {
    const top: { below?: unknown } = {};
    for (let level = 0; level < 450; level++) top.below = wrap(top.below, top);
    assert.equal(await portrait(copy(top)), await portrait(top));
  }
});

test("a value that refers to one object many times stays small", () => {
  let value: unknown[] = [];
  for (let level = 0; level < 100; level++) value = [value, value];
  assert.ok(packOne(value, codec, "it").words.length < 400);
  assert.equal(...(copy(value) as [unknown, unknown]));
});

test("what cannot travel in a thrown value becomes a note, and its links stay right", () => {
  const shared = { id: 1 };
  const plain = plainContext(false);
  const thrown = { pending: Promise.resolve(), first: shared, tag: Symbol(), second: shared };
  const back = unpackOne(packThrown(thrown, plain), plain) as typeof thrown;
  assert.deepEqual(back, { pending: "[Promise]", first: shared, tag: "[symbol]", second: shared });
  assert.equal(back.first, back.second);
});

test("values from another realm keep their types", async () => {
  const { runInNewContext } = await import("node:vm");
  const source =
    "[{ a: [1] }, new Map([[1, 2]]), new Set([1]), new Date(1), /a/g, new Uint8Array(2), new ArrayBuffer(2)]";
  assert.deepEqual(copy(runInNewContext(source)), new Function(`return ${source}`)());
  assert.ok(copy(runInNewContext("new TypeError('a')")) instanceof TypeError);
});

test("a batch that begins with plain numbers can be cut anywhere, until all its items have succeeded", () => {
  for (const numbers of [0, 1, 63, 64, 65, 1500, 2000]) {
    const values = Array.from({ length: 2000 }, (_, i) => (i < numbers || i % 3 === 0 ? i : [`text ${i}`]));
    const writer = new BatchWriter(codec, (i) => `item ${i}`);
    for (const [i, value] of values.entries()) writer.add(value, i);
    const batch = writer.seal();
    batch.noteSuccesses(1999);
    for (let from = 0, count = 1; from + count <= values.length; from += count++) {
      assert.deepEqual(Array.from(unpack(batch.slice(from, count), codec)), values.slice(from, from + count));
    }
    batch.noteSuccesses(1);
    assert.throws(() => batch.slice(0, 1), TypeError);
  }
});
