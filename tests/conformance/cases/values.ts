import assert from "node:assert/strict";
import { resolve } from "node:path";
import { transfer } from "../../../mod.ts";
import { SEED, topic } from "../harness.ts";
import { Point, Refusal, Stack, valueMaker } from "../support/any_value.ts";
import { causeOf, failureOf, range } from "../support/checks.ts";
import { portrait } from "../support/portrait.ts";

const { test } = topic("values");

const same = <T>(value: T): T => value;

function reasonOf(result: { status: string; reason?: unknown }): Error {
  assert.equal(result.status, "rejected");
  return result.reason as Error;
}

test("generated values arrive, and come back, as they were", async ({ pool }) => {
  const next = valueMaker(SEED);
  const scope = () => [portrait, Point, Stack, Refusal];
  const values = range(240).map(next);
  const expected = await Promise.all(values.map(portrait));
  // One at a time and in bulk, which the codec reads in different ways.
  for (const chunkSize of [1, 5, 120]) {
    const results = await pool.map(async (value) => ({ there: await portrait(value), value }), values, {
      scope,
      chunkSize,
    });
    for (const [i, { there, value }] of results.entries()) {
      assert.equal(there, expected[i], `Seed ${SEED}, value ${i}, in the worker`);
      assert.equal(await portrait(value), expected[i], `Seed ${SEED}, value ${i}, back here`);
    }
  }
});

test("generated values survive jobs made one after another, and a scope", async ({ pool }) => {
  const next = valueMaker(SEED + 1);
  for (let i = 0; i < 60; i++) {
    const value = next();
    const back = await pool.apply((given) => [given, value], [value], { scope: () => [value, Point, Stack, Refusal] });
    for (const copy of back) assert.equal(await portrait(copy), await portrait(value), `Seed ${SEED}, value ${i}`);
  }
  for (const value of [-0, Number.NaN, -(2 ** 52), -1 / 0, "\ud83d", "\ufeff", "é😀", "", undefined, null, 5n]) {
    for (let i = 0; i < 5; i++) assert.equal(await pool.postpone(same, value), value);
  }
});

test("numbers keep their exact values in bulk", async ({ pool }) => {
  const odd = [-0, Number.NaN, 1 / 0, -1 / 0, -(2 ** 52), -(2 ** 52) - 2, -1e308];
  const numbers = range(700).map((i) => odd[i % odd.length]);
  assert.deepEqual(await pool.map(same, numbers, { chunkSize: 350 }), numbers);
  const negated = numbers.map((x) => -x);
  assert.deepEqual(await pool.map((x) => -x, negated, { chunkSize: 350 }), numbers);
});

test("an array of any length keeps its holes and named fields", async ({ pool }) => {
  const arrays = [2, 9, 700].flatMap((length) => {
    const holed = range(length);
    delete holed[1];
    const named = [{ name: undefined }, { name: 1 }].map((field) => Object.assign(range(length), field));
    return [range(length), holed, Object.assign(holed.slice(), { name: 1 }), ...named];
  });
  const keysOf = (array: unknown[]) => [array.length, Object.keys(array).length, 1 in array, "name" in array];
  assert.deepEqual(await pool.map(keysOf, arrays), arrays.map(keysOf));
});

test("keys are data: none changes a prototype or becomes code", async ({ pool }) => {
  const records = range(200).map((i) => JSON.parse(`{"__proto__":{"i":${i}},"\\"}+oops+{\\"":1,"constructor":2}`));
  const back = await pool.map(same, records, { chunkSize: 100 });
  assert.equal(JSON.stringify(back), JSON.stringify(records));
  assert.equal(Object.getPrototypeOf(back[150]), Object.prototype);
});

test("items that share an object each get their own copy", async ({ pool }) => {
  const shared = { count: 0 };
  assert.deepEqual(await pool.map((own) => ++own.count, [shared, shared, shared], { chunkSize: 3 }), [1, 1, 1]);
  assert.equal(shared.count, 0);
});

test("an instance of a class that is not in scope arrives as a plain object", async ({ pool }) => {
  assert.deepEqual(await pool.postpone(same, new Point(1)), { x: 1 });
});

test("a view sends only its own bytes", async ({ pool }) => {
  const views = [new Uint8Array(1 << 20).subarray(8, 12), Buffer.from("abc"), new Float64Array(999).subarray(5, 105)];
  assert.deepEqual(await pool.map((view) => view.buffer.byteLength, views), [4, 3, 800]);
});

test("transfer moves buffers both ways, and copies one that is partly in view", async ({ pool }) => {
  const whole = new Uint8Array(100_000).fill(7);
  const pooled = Buffer.from("abcdef").subarray(0, 3);
  const job = pool.postpone(function (given) {
    const made = new Uint8Array(100_000).fill(given.whole[5] + given.pooled[0]);
    return this.transfer(made);
  }, transfer({ whole, pooled }));
  assert.deepEqual([whole.length, pooled.toString()], [0, "abc"]);
  assert.equal((await job)[99_999], 104);
  assert.match((await failureOf(pool.postpone(same, whole))).message, /moved away already/);
});

test("a transfer mark is good for one send, and for its own item alone", async ({ pool }) => {
  const lengthOf = (given: { bytes: Uint8Array }) => given.bytes.length;
  const holder = transfer({ bytes: new Uint8Array(200) });
  assert.deepEqual([await pool.postpone(lengthOf, holder), holder.bytes.length], [200, 0]);
  holder.bytes = new Uint8Array(300);
  assert.deepEqual([await pool.postpone(lengthOf, holder), holder.bytes.length], [300, 300]);

  const refused = transfer({ bytes: new Uint8Array(200), tag: Symbol() as unknown });
  const neighbour = { bytes: new Uint8Array(200) };
  const [first, second] = [pool.postpone(lengthOf, refused), pool.postpone(lengthOf, neighbour)];
  assert.equal((await failureOf(first)).name, "DataCloneError");
  refused.tag = undefined;
  assert.deepEqual([await second, await pool.postpone(lengthOf, refused)], [200, 200]);
  assert.deepEqual([refused.bytes.length, neighbour.bytes.length], [200, 200]);
});

test("transfer moves a buffer at any depth", async ({ pool }) => {
  const nest = (inner: unknown) => range(450).reduce<unknown>((value) => [value], inner);
  const [below, inside, unmarked] = range(3).map(() => new Uint8Array(200));
  await pool.postpone(() => {}, [transfer(nest(below)), nest(transfer({ inside })), nest(unmarked)]);
  assert.deepEqual([below.length, inside.length, unmarked.length], [0, 0, 200]);
});

test("a SharedArrayBuffer is shared between threads, and refused elsewhere", async ({ pool, has }) => {
  const cells = new Int32Array(new SharedArrayBuffer(16), 4, 2);
  const job = pool.postpone((own) => Atomics.add(own, 1, 5), cells);
  if (has("sharedMemory")) assert.deepEqual([await job, cells[1]], [0, 5]);
  else assert.match((await failureOf(job)).message, /SharedArrayBuffer, which only threads can share/);
});

test("what cannot travel fails its item alone, with its path", async ({ pool }) => {
  const cases: [unknown, RegExp][] = [
    [{ handlers: [() => {}] }, /item 0 \.handlers\[0\] is a function/],
    [new Map([["k", Symbol("s")]]), /item 1 \.get\("k"\) is a symbol/],
    [{ "a b": Promise.resolve() }, /item 2 \["a b"\] is a Promise\. Await it/],
    [[new WeakMap()], /item 3 \[0\] is a WeakMap/],
    [{ query: new URLSearchParams("a=1") }, /item 4 \.query is a URLSearchParams/],
    [{ signal: new AbortController().signal }, /item 5 \.signal is an AbortSignal/],
    [{ rest: [1].values() }, /item 6 \.rest is an Array Iterator/],
    [{ headers: new Headers() }, /item 7 \.headers is a Headers/],
  ];
  const results = await pool.map(same, [...cases.map(([value]) => value), "fine"], { settled: true, chunkSize: 20 });
  for (const [i, [, message]] of cases.entries()) {
    assert.equal(reasonOf(results[i]).name, "DataCloneError");
    assert.match(reasonOf(results[i]).message, message);
  }
  assert.equal(results.at(-1)?.status, "fulfilled");
  const cause = await causeOf(pool.map((x) => (x === 2 ? { done() {} } : x), [0, 1, 2]));
  assert.match(cause.message, /the result of item 2 \.done is a function/);
});

test("a generator is refused, and a key arrives whole or not at all", async ({ pool }) => {
  const generator = pool.apply(function* () {}, [], { scope: () => [Point] });
  assert.match((await failureOf(generator)).message, /the result is a Generator/);
  const key = await crypto.subtle.generateKey({ name: "AES-GCM", length: 128 }, true, ["encrypt"]);
  const outcome = await pool.postpone((own) => own.type, key).catch((error) => error.name);
  assert.match(outcome, /^(secret|DataCloneError)$/);
});

test("a getter is read once, and one that throws fails its item", async ({ pool }) => {
  const withGetter = (get: () => unknown) => Object.defineProperty({}, "x", { get, enumerable: true });
  const items = [withGetter(() => 1), withGetter(() => JSON.parse("{")), withGetter(() => 3)];
  const results = await pool.map(same, items, { settled: true });
  assert.deepEqual(results[0], { status: "fulfilled", value: { x: 1 }, index: 0 });
  assert.ok(reasonOf(results[1]) instanceof SyntaxError);
  assert.equal(results[2].status, "fulfilled");
});

test("an instance with #private members is refused, not emptied", async ({ pool }) => {
  class Secret {
    #value = 1;
    get value() {
      return this.#value;
    }
  }
  const cause = await causeOf(pool.map((secret) => secret.value, [new Secret()], { scope: () => [Secret] }));
  assert.match(cause.message, /item 0 has #private members/);
  assert.equal(await pool.apply(() => new Secret().value, [], { scope: () => [Secret] }), 1);
});

test("an error keeps its class, code, cause and fields", async ({ pool }) => {
  const error = await failureOf<Refusal & Record<string, unknown>>(
    pool.apply(
      () => {
        const refusal = new Refusal("no", { cause: new AggregateError([new TypeError("inner")], "all") });
        Object.defineProperty(refusal, "hidden", { value: [1] });
        throw Object.assign(refusal, { code: "E_NO", retry() {} });
      },
      [],
      { scope: () => [Refusal] },
    ),
  );
  assert.ok(error instanceof Refusal);
  assert.deepEqual([error.message, { ...error }, error.hidden], ["no", { code: "E_NO", retry: "[function]" }, [1]]);
  assert.ok((error.cause as AggregateError).errors[0] instanceof TypeError);
});

test("a system error keeps its code, and a thrown value of any kind arrives", async ({ pool }) => {
  const file = resolve("/no/such/file");
  const missing = await failureOf<NodeJS.ErrnoException>(
    pool.postpone(async (path) => (await import("node:fs")).readFileSync(path), file),
  );
  assert.deepEqual([missing.code, missing.path], ["ENOENT", file]);
  for (const thrown of [undefined, 0, "text", { status: 404 }]) {
    assert.deepEqual(await failureOf(pool.postpone((value) => Promise.reject(value), thrown)), thrown);
  }
});

test("a stack shows the task's frames, then the place of the call", ["isolation"], async ({ pool }) => {
  function failingTask() {
    throw new Error("here");
  }
  function placeOfCall() {
    const job = pool.postpone(failingTask);
    return { job };
  }
  const { stack = "" } = await failureOf(placeOfCall().job);
  assert.match(stack, /^Error: here\n\s+at .*failingTask.*\n\s+at placeOfCall .*values\.[tj]s:\d+/);
});
