import assert from "node:assert/strict";
import process from "node:process";
import { topic } from "../harness.ts";
import { failureOf, range } from "../support/checks.ts";

const { test, testOnce } = topic("limits");

const same = <T>(value: T): T => value;

function reasonOf(result: { status: string; reason?: unknown }): Error {
  assert.equal(result.status, "rejected");
  return result.reason as Error;
}

test("100,000 levels of nesting travel, and more is an error for that item", async ({ pool }) => {
  type Link = { next?: Link };
  class Tagged {
    get [Symbol.toStringTag]() {
      return "Tagged";
    }
  }
  const chain = (length: number, make: () => object) =>
    range(length - 1).reduce<Link>((next) => Object.assign(make(), { next }), {});
  const lengthOf = (first: Link) => {
    let length = 0;
    for (let link: Link | undefined = first; link; link = link.next) length++;
    return length;
  };
  const endless = (): Link => Object.defineProperty({}, "next", { get: endless, enumerable: true });
  const items = [chain(100_000, Object), chain(20_000, () => new Tagged()), endless(), {}];
  const results = await pool.map(same, items, { settled: true });
  const lengths = results.map((result) => (result.status === "fulfilled" ? lengthOf(result.value as Link) : -1));
  assert.deepEqual(lengths, [100_000, 20_000, -1, 1]);
  assert.match(reasonOf(results[2]).message, /item 2 is nested deeper than the limit of 100,000 levels/);
});

test("a value over 1 GiB is an error for that item", async ({ pool }) => {
  // Memory that is never written to takes no room.
  const results = await pool.map((bytes) => bytes.length, [new Uint8Array(2 ** 30 + 1), new Uint8Array(1)], {
    settled: true,
  });
  assert.match(reasonOf(results[0]).message, /item 0 is larger than the limit of 1 GiB/);
  assert.equal(results[1].status, "fulfilled");
});

test("nothing more is read of a value that has passed 1 GiB", async ({ pool }) => {
  let reads = 0;
  const probe = Object.defineProperty({}, "x", { get: () => reads++, enumerable: true });
  // Strings are not copied until they are sent, so these take next to no room.
  const text = "x".repeat(400_000_000);
  const values = [
    [text, text, text, probe],
    [text, text, new Uint8Array(300_000_000), probe],
    [...Array(140_000).fill("x".repeat(8000)), probe],
  ];
  for (const value of values) {
    assert.match((await failureOf(pool.postpone(() => 0, value))).message, /is larger than the limit of 1 GiB/);
  }
  assert.equal(reads, 0);
});

test("an endless tree of getters is refused long before it fills the memory", async ({ pool }) => {
  const growTree = () => {
    let made = 0;
    const get = (): object => {
      if (++made > 1_000_000) throw new Error("The tree was not refused in time");
      return Object.defineProperties({}, { left: branch, right: branch });
    };
    const branch = { get, enumerable: true };
    return get();
  };
  const [asArgument, asResult] = [pool.postpone(() => 0, growTree()), pool.postpone(growTree)];
  assert.match((await failureOf(asArgument)).message, /is nested deeper than the limit/);
  assert.match((await failureOf(asResult)).message, /the result is nested deeper than the limit/);
});

testOnce("a large value travels however its objects are shared, and its getters are read once", async ({ pool }) => {
  type Link = { next?: Link };
  // Followed link by link it is deeper than the limit, but the list reaches every link in one step.
  const links: Link[] = range(140_000).map(() => ({}));
  for (const [i, link] of links.entries()) link.next = links[i + 1];
  let reads = 0;
  const counted = () => Object.defineProperty({}, "x", { get: () => ({ read: ++reads }), enumerable: true });
  const value = { before: counted(), first: links[0], links, after: counted() };
  const seen = await pool.postpone(
    (own) => [own.before, own.after, own.links.every((link, i) => link.next === own.links[i + 1])],
    value,
  );
  assert.deepEqual(seen, [{ x: { read: 1 } }, { x: { read: 2 } }, true]);
});

// These take a gigabyte or two and several seconds.
if (process.env.ALLCORES_TEST_FULL) {
  testOnce("over 16,000,000 objects are refused before most are written", async ({ pool }) => {
    const objects: object[] = [];
    for (let i = 0; i < 16_000_000; i++) objects.push({ i });
    objects[2_000_000] = Object.defineProperty({}, "x", { get: () => assert.fail("It was written"), enumerable: true });
    assert.match((await failureOf(pool.postpone(() => 0, objects))).message, /more than the limit of 16,000,000/);
  });

  testOnce("more short strings than fit in one string travel", async ({ pool }) => {
    const strings = [...Array(70_000).fill("x".repeat(8000)), "last"];
    assert.deepEqual(await pool.postpone((own) => [own.length, own.at(-1)], strings), [70_001, "last"]);
  });
}

test("a worker that stalls while it writes a result only delays it", ["isolation"], async ({ makePool }) => {
  const pool = makePool({
    workers: 1,
    init() {
      // The mailbox copies text with charCodeAt, so this pauses the worker in the middle of a message.
      const { charCodeAt } = String.prototype;
      String.prototype.charCodeAt = function (this: string, at: number) {
        if (at === 0 && this.startsWith("stall")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
        return charCodeAt.call(this, at);
      };
    },
  });
  const label = (i: number) => `${i % 50 === 49 ? "stall" : "quick"} ${i}`;
  for (let i = 0; i < 600; i++) assert.equal(await pool.postpone(label, i), label(i));
});
