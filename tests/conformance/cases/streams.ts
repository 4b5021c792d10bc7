import assert from "node:assert/strict";
import { PoolClosedError, stream, WorkerCrashError, withScope } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { type Board, withBoard } from "../support/board.ts";
import { collect, failureOf, failureOfKind, range, steady } from "../support/checks.ts";
import { useDefaultPool } from "../support/default_pool.ts";
import { startProgram } from "../support/programs.ts";

const { test, testOnce } = topic("streams");

function* upTo(end: number) {
  for (let n = 0; n < end; n++) yield n;
}

/** Counts for ever, and marks "finally" as it ends. */
function endless(board: Board) {
  return withBoard(board, function* () {
    try {
      for (let n = 0; ; n++) yield n;
    } finally {
      board.mark("finally");
    }
  });
}

/** The values before a stream's failure, and the failure. */
async function untilFailure<T>(values: AsyncIterable<T>): Promise<[T[], Error]> {
  const seen: T[] = [];
  const read = async () => {
    for await (const value of values) seen.push(value);
  };
  return [seen, await failureOf(read())];
}

test("gives the values of any generator or iterable, in order", async ({ pool }) => {
  assert.deepEqual(await collect(pool.stream(upTo, 50_000)), range(50_000));
  assert.deepEqual(await collect(pool.stream(upTo, 0)), []);
  const words = async function* (word: string, times: number) {
    for (let n = 0; n < times; n++) yield { word, n, attempt: await Promise.resolve(n % 2 ? null : undefined) };
    return "not a value";
  };
  assert.deepEqual(await collect(pool.stream(words, "a", 3000)), await collect(words("a", 3000)));
  assert.deepEqual(await collect(pool.stream(async () => new Set([1, Promise.resolve(2)]))), [1, 2]);
});

test("the top-level function runs on the default pool", ["programs"], async (context) => {
  useDefaultPool(context, { shared: "ab" });
  const letters = stream(function* () {
    yield* this.shared as string;
  });
  assert.deepEqual(await collect(letters), ["a", "b"]);
});

test("arguments are copied at the call, and each value as it is yielded", async ({ pool }) => {
  const start = { n: 0 };
  const values = pool.stream(function* (reused) {
    for (; reused.n < 5000; reused.n++) yield reused;
  }, start);
  start.n = 4000;
  assert.deepEqual(
    (await collect(values)).map(({ n }) => n),
    range(5000),
  );
});

test("a value may be an instance of a class in scope, a Blob, or moved", async ({ pool }) => {
  class Frame {
    pixels = new Uint8Array(100_000).fill(7);
  }
  const render = withScope(
    function* (this: { transfer<T>(value: T): T }) {
      const frame = new Frame();
      yield this.transfer(frame);
      yield new Blob([`${frame.pixels.length} left`]);
    },
    () => [Frame],
  );
  const [frame, note] = await collect(pool.stream(render));
  assert.ok(frame instanceof Frame && note instanceof Blob);
  assert.deepEqual([frame.pixels[99_999], await note.text()], [7, "0 left"]);
});

test("a failure comes after the values before it", async ({ pool, board }) => {
  const [values, error] = await untilFailure(
    pool.stream(function* () {
      for (let n = 0; n < 3000; n++) yield n;
      throw new RangeError("no more");
    }),
  );
  assert.deepEqual([values, error instanceof RangeError, error.message], [range(3000), true, "no more"]);

  const uncopyable = withBoard(board, function* () {
    try {
      yield* [1, () => {}, 3];
    } finally {
      board.mark("finally");
    }
  });
  const [before, copyError] = await untilFailure(pool.stream(uncopyable));
  assert.deepEqual([before, copyError.name, board.lines()], [[1], "DataCloneError", ["finally"]]);
  assert.match(copyError.message, /value 1 of the stream/);
  assert.match((await failureOfKind(collect(pool.stream((() => 1) as never)), TypeError)).message, /function\*/);
});

test("it is iterated once, and calls of next may overlap", async ({ pool }) => {
  const values = pool.stream(upTo, 2);
  const iterator = values[Symbol.asyncIterator]();
  const results = await Promise.all(range(4).map(() => iterator.next()));
  assert.deepEqual(
    results.map(({ done, value }) => (done ? "done" : value)),
    [0, 1, "done", "done"],
  );
  assert.throws(() => values[Symbol.asyncIterator](), /twice/);
});

test("break has run finally by the time it is over, and keeps the worker", async ({ pool, board }) => {
  for (const [round, last] of [0, 30_000].entries()) {
    for await (const n of pool.stream(endless(board))) if (n === last) break;
    assert.equal(board.count("finally"), round + 1);
  }
  await pool.onIdle();
});

test("return drops a stream that is still waiting for a worker", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  pool.pause();
  const iterator = pool.stream(endless(board))[Symbol.asyncIterator]();
  const [pending] = await Promise.all([iterator.next(), iterator.return?.()]);
  await pool.close();
  assert.deepEqual([pending.done, board.lines()], [true, []]);
});

test("break signals a generator that waits, and passes on only what finally throws", async ({ pool, board }) => {
  const waits = withBoard(board, async function* (this: { signal: AbortSignal }) {
    try {
      yield 1;
      this.signal.throwIfAborted();
      await new Promise((_, reject) => this.signal.addEventListener("abort", () => reject(this.signal.reason)));
    } finally {
      board.mark("finally");
    }
  });
  for await (const _ of pool.stream(waits)) break;
  assert.deepEqual(board.lines(), ["finally"]);

  const leave = async (values: AsyncIterable<number>) => {
    for await (const _ of values) break;
  };
  await leave(
    pool.stream(function* () {
      yield 1;
      throw new Error("never asked for");
    }),
  );
  const badEnd = pool.stream(async function* () {
    try {
      for (;;) yield 1;
    } finally {
      await Promise.reject(new Error("cannot clean up"));
    }
  });
  assert.equal((await failureOf(leave(badEnd))).message, "cannot clean up");
});

testOnce("break ends even a generator that never yields again", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const stuck = pool.stream(async function* () {
    yield 1;
    await new Promise(() => {});
  });
  for await (const _ of stuck) break;
  await pool.close();
});

test("it runs a bounded way ahead, in values and in bytes", async ({ pool, board }) => {
  const leadAfter = async (read: number, bytes: number): Promise<number> => {
    const line = `${read} of ${bytes}`;
    const make = withBoard(board, function* (read: number, bytes: number, line: string) {
      for (let n = 0; ; n++) {
        // Marking is slow, so small values are counted by the ten or by the thousand.
        if (n >= read && (bytes > 0 || n % (read > 1 ? 1000 : 10) === 0)) board.mark(line);
        yield bytes > 0 ? new Uint8Array(bytes) : n;
      }
    });
    const iterator = pool.stream(make, read, bytes, line)[Symbol.asyncIterator]();
    for (let n = 0; n < read; n++) await iterator.next();
    await board.until(line);
    const marks = await steady(() => board.count(line));
    await iterator.return?.();
    return marks;
  };
  assert.ok((await leadAfter(1, 0)) <= 7);
  assert.ok((await leadAfter(40_000, 0)) <= 17);
  assert.ok((await leadAfter(1, 2 ** 21)) <= 8);
});

test("a value is not held back while the generator computes", ["isolation"], async ({ pool, board }) => {
  const inBursts = withBoard(board, function* () {
    for (let n = 0; n < 150; n++) {
      yield n;
      if (n % 50 === 49) board.blockUntil(n);
    }
  });
  for await (const n of pool.stream(inBursts)) board.mark(n);
  assert.equal(board.lines().length, 150);
});

test("nor while it awaits, however fast it has been", async ({ pool, board }) => {
  const thenWaits = withBoard(board, async function* () {
    for (let n = 0; n <= 20_011; n++) yield n;
    await board.until("seen");
  });
  for await (const n of pool.stream(thenWaits)) if (n === 20_011) board.mark("seen");
});

test("a worker runs other streams and jobs while a stream waits", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const [a, b] = range(2).map(() => pool.stream(upTo, 1000)[Symbol.asyncIterator]());
  for (const n of range(1000)) {
    assert.deepEqual([(await b.next()).value, (await a.next()).value], [n, n]);
    if (n === 1) assert.equal(await pool.postpone(() => "job"), "job");
  }
});

test("a crash before the first value is survived, and one after it is not", ["isolation"], async (context) => {
  const { makePool, board } = context;
  const pool = makePool({ workers: 1 });
  const crashes = withBoard(board, async function* () {
    if (board.mark("run") === 1) process.exit(3);
    yield* [1, 2];
    await board.until("seen");
    process.exit(4);
  });
  const seen: number[] = [];
  const read = async () => {
    for await (const n of pool.stream(crashes)) if (seen.push(n) === 2) board.mark("seen");
  };
  const error = await failureOfKind(read(), WorkerCrashError);
  assert.deepEqual([seen, error.exitCode, board.count("run")], [[1, 2], 4, 2]);
});

test("close lets it be read to its end, and terminate fails it", async ({ makePool, board }) => {
  const [closed, terminated] = [makePool({ workers: 1 }), makePool({ workers: 1 })];
  const values = closed.stream(upTo, 1000);
  const closing = closed.close();
  assert.deepEqual(await collect(values), range(1000));
  await closing;
  await failureOfKind(collect(closed.stream(upTo, 1)), PoolClosedError);

  const read = async () => {
    for await (const n of terminated.stream(endless(board))) if (n === 0) await terminated.terminate();
  };
  await failureOfKind(read(), PoolClosedError);
});

test("one that nobody reads lets the program end, and one that is read does not", ["programs"], async (context) => {
  const ending = await startProgram(context, "abandons_stream").ending;
  assert.deepEqual(ending, { status: 0, stdout: "1\nslow\nvalues\n", stderr: "" });
});
