import assert from "node:assert/strict";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { asAsync, collect, counter, eventually, failureOf, range, steady } from "../support/checks.ts";
import { marking, never } from "../support/tasks.ts";

const { test } = topic("streaming");

test("an array that is left alone is mapped to its end", async ({ pool }) => {
  const mapping = pool.map((x) => x + 1, range(200_000));
  await eventually(() => mapping.ready);
  assert.equal((await mapping).at(-1), 200_000);
});

test("an iterator that is left alone is started, and read only a bounded way", async ({ pool }) => {
  const { seen, numbers } = counter(3_000_000);
  const mapping = pool.map((x) => x, numbers);
  await eventually(() => seen.pulled > 0);
  assert.ok((await steady(() => seen.pulled)) < 500_000, `pulled ${seen.pulled}`);
  mapping.cancel();
  await failureOf(mapping);
});

test("an iterator that is awaited late is read to its end", async ({ pool }) => {
  const { seen, numbers } = counter(100);
  const mapping = pool.map((x) => x, numbers, { maxPending: 4 });
  assert.ok((await steady(() => seen.pulled)) <= 4);
  assert.deepEqual(await mapping, range(100));
});

test("yields a result while later items still run", async ({ pool, board }) => {
  const afterItsPredecessor = withBoard(board, async (x: number) => {
    if (x > 0) await board.until(x - 1);
    return x;
  });
  for await (const x of pool.map(afterItsPredecessor, range(5))) board.mark(x);
  assert.deepEqual(board.lines(), ["0", "1", "2", "3", "4"]);
});

test("break ends an endless generator, and its finally runs", async ({ pool }) => {
  for (const wrap of [(numbers: Iterable<number>) => numbers, asAsync<number>]) {
    const { seen, numbers } = counter();
    let expected = 0;
    for await (const square of pool.map((x) => x * x, wrap(numbers))) {
      assert.equal(square, expected ** 2);
      if (++expected === 5000) break;
    }
    await eventually(() => seen.isClosed);
    await pool.onIdle();
  }
});

test("break starts none of the items that wait", async ({ pool, board }) => {
  for await (const _ of pool.map(marking(board), range(10_000), { maxPending: 8 })) break;
  await pool.onIdle();
  assert.ok(board.lines().length <= 9, `${board.lines().length} items ran`);
});

test("break does not wait for an input that is stuck", async ({ pool }) => {
  async function* stuck() {
    yield 1;
    await never();
  }
  for await (const x of pool.map((x) => x, stuck())) if (x === 1) break;
  await pool.onIdle();
});

test("maxPending bounds what is pulled and not yet consumed", async ({ pool }) => {
  for (const maxPending of [1, 7]) {
    const { seen, numbers } = counter(200);
    let consumed = 0;
    for await (const x of pool.map((x) => x, numbers, { maxPending, chunkSize: 16 })) {
      assert.equal(x, consumed++);
      if (consumed === 20) await steady(() => seen.pulled);
      assert.ok(seen.pulled - consumed <= maxPending, `pulled ${seen.pulled}, consumed ${consumed}`);
    }
    assert.equal(consumed, 200);
  }
});

test("large items are held back by their bytes", async ({ pool }) => {
  let pulled = 0;
  function* megabytes() {
    for (; pulled < 600; pulled++) yield new Uint8Array(2 ** 20);
  }
  let consumed = 0;
  for await (const _ of pool.map((bytes) => bytes.length, megabytes())) {
    if (++consumed < 50) continue;
    assert.ok((await steady(() => pulled)) - consumed < 300, `pulled ${pulled}`);
    break;
  }
});

test("large results are held back by their bytes, from an array too", async ({ makePool }) => {
  const pool = makePool();
  for await (const _ of pool.map(() => new Uint8Array(2 ** 20), range(600))) {
    assert.ok((await steady(() => pool.stats.completed)) < 300, `made ${pool.stats.completed}`);
    break;
  }
});

test("one mapping feeds the next, even on one worker", async ({ makePool }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1 });
  const { seen, numbers } = counter();
  const doubled = pool.map((x) => x * 2, numbers);
  const found: string[] = [];
  for await (const text of pool.map((x) => `#${x}`, doubled)) if (found.push(text) === 1000) break;
  assert.deepEqual(
    found,
    range(1000).map((x) => `#${x * 2}`),
  );
  await eventually(() => seen.isClosed);
});

test("an item is copied when it is pulled", async ({ pool }) => {
  function* reusing() {
    const row = { bytes: new Uint8Array(1) };
    for (row.bytes[0] = 0; row.bytes[0] < 200; row.bytes[0]++) yield row;
  }
  assert.deepEqual(await pool.map((row) => row.bytes[0], reusing()), range(200));
  assert.deepEqual(await pool.map((row) => row.bytes[0], asAsync(reusing()), { chunkSize: 50 }), range(200));
});

test("a slow input is never held back to fill a chunk", async ({ pool }) => {
  for (const options of [{}, { chunkSize: 100 }]) {
    let answer = () => {};
    async function* oneForEachAnswer() {
      for (const x of range(30)) {
        const answered = new Promise<void>((resolve) => {
          answer = resolve;
        });
        yield x;
        await answered;
      }
    }
    let count = 0;
    for await (const x of pool.map((x) => x, oneForEachAnswer(), options)) {
      assert.equal(x, count++);
      answer();
    }
    assert.equal(count, 30);
  }
});

test("an input that throws ends the mapping with that error, after the results before it", async ({ pool }) => {
  const broken = new Error("the disk is gone");
  function* failing() {
    yield* range(50);
    throw broken;
  }
  for (const input of [failing, () => asAsync(failing())]) {
    const found: number[] = [];
    const iterate = async () => {
      for await (const x of pool.map((x) => x, input())) found.push(x);
    };
    assert.equal(await failureOf(iterate()), broken);
    assert.deepEqual(found, range(50));
    assert.equal(await failureOf(pool.map((x) => x, input())), broken);
  }
});

test("the longer inputs of a zip are closed", async ({ pool }) => {
  const [first, second] = [counter(), counter()];
  assert.deepEqual(await pool.map((a, b, c) => a + b + c, first.numbers, [5, 5], asAsync(second.numbers)), [5, 7]);
  await eventually(() => first.seen.isClosed && second.seen.isClosed);
});

test("calls of next() that overlap get their results in order", async ({ pool }) => {
  const results = pool.map((x) => x * 2, range(3))[Symbol.asyncIterator]();
  const steps = await Promise.all(range(5).map(() => results.next()));
  assert.deepEqual(
    steps.map(({ done, value }) => (done ? "done" : value)),
    [0, 2, 4, "done", "done"],
  );
});

test("its iterator is iterable and no promise, for helpers that tell the two apart", async ({ pool }) => {
  const results = pool.map((x) => x * 2, range(3))[Symbol.asyncIterator]();
  assert.ok(!(results instanceof Promise));
  assert.deepEqual(await collect(results), [0, 2, 4]);
});

test("a long stream loses nothing", async ({ pool }) => {
  assert.deepEqual(await collect(pool.map((x) => x, counter(100_000).numbers)), range(100_000));
});
