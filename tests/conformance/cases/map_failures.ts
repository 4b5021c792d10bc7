import assert from "node:assert/strict";
import { PMapError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { ascending, causeOf, counter, eventually, failureOf, failureOfKind, range } from "../support/checks.ts";

const { test } = topic("a failing item");

function throwsOnTwo(x: number): number {
  if (x === 2) throw new Error("two");
  return x;
}

test("rejects with a PMapError that holds every outcome", async ({ pool }) => {
  const error = await failureOfKind(pool.map(throwsOnTwo, [1, 2, 3]), PMapError);
  assert.ok(error instanceof AggregateError);
  assert.deepEqual([error.name, error.index, (error.cause as Error).message], ["PMapError", 1, "two"]);
  assert.match(error.message, /\b1\b.*two/s);
  assert.deepEqual(error.errors, [error.cause]);
  assert.deepEqual(error.results, [1, error.cause, 3]);
});

test("a falsy reason is still a failure", async ({ pool }) => {
  for (const reason of [undefined, null, 0, "", false]) {
    const thrower = (x: unknown) => {
      throw x;
    };
    assert.equal(await causeOf(pool.map(thrower, [reason])), reason);
    assert.equal(await causeOf(pool.map((x) => Promise.reject(x), [reason])), reason);
  }
});

test("an error that is returned is a result", async ({ pool }) => {
  const [result] = await pool.map((text) => new RangeError(text), ["fine"]);
  assert.ok(result instanceof RangeError);
});

test("the items under way finish, and errors are in input order", async ({ pool, board }) => {
  const failedBefore = pool.stats.failed;
  const lastFailsFirst = withBoard(board, async (x: number) => {
    board.mark("started");
    await board.until(x === 3 ? "started" : "go", x === 3 ? 4 : 1);
    if (x % 2) throw `bad ${x}`;
    return x;
  });
  const mapping = pool.map(lastFailsFirst, range(4));
  await eventually(() => pool.stats.failed > failedBefore);
  assert.equal(mapping.status, "pending");
  board.mark("go");
  const { index, cause, errors, results } = await failureOfKind(mapping, PMapError);
  assert.deepEqual([index, cause, errors, results], [1, "bad 1", ["bad 1", "bad 3"], [0, "bad 1", 2, "bad 3"]]);
});

test("no more input is taken, the input is closed, and results have no holes", async ({ pool }) => {
  const { seen, numbers } = counter();
  const failsLate = (x: number) => (x === 5000 ? Promise.reject("late") : x);
  const { index, results } = await failureOfKind(pool.map(failsLate, numbers), PMapError);
  assert.equal(index, 5000);
  assert.ok(results.length > 5000);
  assert.deepEqual(
    results,
    range(results.length).map((x) => (x === 5000 ? "late" : x)),
  );
  await eventually(() => seen.isClosed);
});

test("the rest of a long array does not run", async ({ makePool, board }) => {
  // One worker reports in order, so the map hears of the failure before its chunks have had time to grow.
  const pool = makePool({ workers: 1 });
  const noted = withBoard(board, (x: number) => {
    board.mark(x);
    if (x === 2) throw new Error("two");
  });
  const { results } = await failureOfKind(pool.map(noted, range(500_000)), PMapError);
  assert.ok(results.length <= 300, `${results.length} items ran`);
  await pool.close();
  assert.deepEqual(ascending(board.lines().map(Number)), range(results.length));
});

test("with a chunkSize, only the chunks that were handed out run", async ({ makePool }) => {
  const mapping = makePool({ workers: 1 }).map(throwsOnTwo, range(500_000), { chunkSize: 10, concurrency: 1 });
  assert.equal((await failureOfKind(mapping, PMapError)).results.length, 10);
});

test("iteration yields up to it, and the error holds only what was not yielded", async ({ pool }) => {
  const found: number[] = [];
  const iterate = async () => {
    for await (const x of pool.map(throwsOnTwo, [0, 1, 2, 3], { chunkSize: 4 })) found.push(x);
  };
  const error = await failureOfKind(iterate(), PMapError);
  assert.deepEqual([found, error.index, error.results], [[0, 1], 2, [error.cause, 3]]);
});

test("every kind of map reports it", async ({ pool }) => {
  const mappings = [
    pool.starmap(throwsOnTwo, [[1], [2]]),
    pool.mapValues(throwsOnTwo, { a: 1, b: 2 }),
    pool.mapChunks((slice) => slice.map(throwsOnTwo), [1, 2], { scope: () => [throwsOnTwo] }),
    pool.map(throwsOnTwo, [1, 2], { into: Float64Array }),
    pool.map(throwsOnTwo, [1, 2], { ordered: false }),
  ];
  for (const mapping of mappings) assert.equal((await causeOf(mapping)).message, "two");
});

test("a function that cannot run rejects the mapping with its own error", ["isolation"], async ({ pool }) => {
  const unlisted = [Math.random()];
  const error = await failureOf(pool.map((x) => x + unlisted[0], range(100)));
  assert.ok(error instanceof ReferenceError && /unlisted/.test(error.message), String(error));
});
