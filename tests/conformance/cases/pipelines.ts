// biome-ignore-all lint/suspicious/useIterableCallbackReturn: a pipeline's forEach awaits what its callback returns
import assert from "node:assert/strict";
import { rmSync, statSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { lines, type Pipeline, PMapError, type Progress, range, TimeoutError } from "../../../mod.ts";
import { type CaseContext, EFFORT, SEED, topic } from "../harness.ts";
import { Board } from "../support/board.ts";
import { asAsync, ascending, collect, counter, failureOf, failureOfKind } from "../support/checks.ts";

const { test, testOnce } = topic("pipelines");

function fileWith({ board, defer }: Pick<CaseContext, "board" | "defer">, content: string | Uint8Array, end = ".txt") {
  const file = `${board.file}-${crypto.randomUUID()}${end}`;
  writeFileSync(file, content);
  defer(() => rmSync(file, { force: true }));
  return file;
}

const upTo = (length: number) => [...range(length)];

testOnce("range counts up, down and by fractions, and leaves out its end", () => {
  assert.deepEqual(
    [[...range(3)], [...range(2, 5)], [...range(5, 0, -2)]],
    [
      [0, 1, 2],
      [2, 3, 4],
      [5, 3, 1],
    ],
  );
  assert.deepEqual([[...range(0)], [...range(5, 2)], [...range(-1)]], [[], [], []]);
  assert.deepEqual([range(1e12).length, range(0, 1, 0.25).length, range(1, 1.3, 0.1).length], [1e12, 4, 3]);
  assert.throws(() => range(0, 5, 0), /step must be a finite number other than 0/);
  assert.throws(() => range(Number.POSITIVE_INFINITY), /end must be a finite number/);
  assert.throws(() => range("3" as never), TypeError);
});

test("each way to end gives what a loop gives", async ({ pool }) => {
  const words = pool.parallel(["pear", "fig", "plum", "apple", "kiwi"]);
  assert.deepEqual(await words.map((word) => word.length).toArray(), [4, 3, 4, 5, 4]);
  assert.equal(await words.filter((word) => word.length === 4).count(), 3);
  assert.equal(await words.map((word) => word.length).sum(), 20);
  assert.deepEqual([await words.min(), await words.max()], ["apple", "plum"]);
  assert.deepEqual([await words.min((w) => w[0]), await words.max((w) => w[0])], ["apple", "pear"]);
  assert.deepEqual(
    [...(await words.countBy((word) => word.length))],
    [
      [4, 3],
      [3, 1],
      [5, 1],
    ],
  );
  assert.deepEqual(
    [...(await words.groupBy((word) => word[0] === "p"))],
    [
      [true, ["pear", "plum"]],
      [false, ["fig", "apple", "kiwi"]],
    ],
  );
  assert.equal(await words.find((word) => word.endsWith("m") || word === "kiwi"), "plum");
  assert.deepEqual([await words.some((w) => w === "fig"), await words.some((w) => w === "nut")], [true, false]);
  assert.deepEqual([await words.every((w) => w.length > 2), await words.every((w) => w.length > 3)], [true, false]);
  assert.equal(await words.reduce((a, b) => `${a},${b}`), "pear,fig,plum,apple,kiwi");
  assert.equal(
    await words.reduce(
      (text, word) => text + word[0],
      "",
      (a, b) => a + b,
    ),
    "pfpak",
  );
  assert.equal(await words.forEach((word) => word), undefined);
  assert.deepEqual(await collect(words.flatMap((word) => [...word]).take(6)), [..."pearfi"]);
});

test("an empty input has its own answers", async ({ pool }) => {
  for (const none of [
    pool.parallel<number>([]),
    pool.parallel(range(0)),
    pool.parallel(range(500)).filter(() => false),
  ]) {
    const answers = [none.toArray(), none.count(), none.sum(), none.min(), none.max(), none.find(() => true)];
    assert.deepEqual(await Promise.all(answers), [[], 0, 0, undefined, undefined, undefined]);
    assert.deepEqual([await none.some(() => true), await none.every(() => false)], [false, true]);
    assert.deepEqual(await none.countBy((x) => x), new Map());
    assert.deepEqual(
      await none.reduce(
        (all: number[], x) => [...all, x],
        [],
        (a, b) => [...a, ...b],
      ),
      [],
    );
    assert.match(
      (
        await failureOfKind(
          none.reduce((a, b) => a + b),
          TypeError,
        )
      ).message,
      /empty input/,
    );
  }
});

test("nothing runs until it is ended, and forEach runs each item once", async ({ pool, board }) => {
  const { seen, numbers } = counter(200);
  const pipeline = pool.parallel(numbers, { scope: () => [board, Board] }).map((x) => x * 2);
  await pool.onIdle();
  assert.equal(seen.pulled, 0);
  await pipeline.forEach((x) => board.mark(x));
  assert.deepEqual(ascending(board.lines().map(Number)), [...range(0, 400, 2)]);
});

test("each part starts from its own copy of initial", async ({ pool }) => {
  const initial = { bins: new Float64Array(40) };
  const { bins } = await pool.parallel(range(100_000)).reduce(
    (counts, x) => {
      counts.bins[x % 40]++;
      return counts;
    },
    initial,
    (a, b) => ({ bins: a.bins.map((count, i) => count + b.bins[i]) }),
  );
  assert.deepEqual([bins, initial.bins], [new Float64Array(40).fill(2500), new Float64Array(40)]);
});

test("sum gives the same bits with any number of workers, and a loop's for an array", async ({ pool, makePool }) => {
  const fractions = upTo(5000).map((x) => 1 / (x + 0.1));
  assert.equal(
    await pool.parallel(fractions).sum(),
    fractions.reduce((a, b) => a + b),
  );
  const pools = [pool, pool, makePool({ workers: 1 }), makePool({ workers: 3 })];
  const sums = await Promise.all(
    pools.map((each) =>
      each
        .parallel(range(400_000))
        .map((x) => 1 / (x + 0.1))
        .sum(),
    ),
  );
  assert.equal(new Set(sums).size, 1);
});

test("mistakes are errors that say what to write", async ({ pool }) => {
  const numbers = pool.parallel([1, 2]);
  assert.throws(() => Reflect.apply(numbers.reduce, numbers, [(a: number) => a, 0]), /without merge: each worker/);
  assert.throws(() => numbers.map(3 as never), /use map as its argument must be a function/);
  assert.throws(() => numbers.take(-1), RangeError);
  assert.throws(() => pool.parallel(((x: number) => x) as never), /Write parallel\(items\)\.map\(fn\)/);
  assert.throws(() => pool.parallel([], { chunkSize: 2 } as never), /not one of its options/);
  const cause = async (job: Promise<unknown>) => String((await failureOfKind(job, PMapError)).cause);
  assert.match(await cause(pool.parallel(["1"] as never as number[]).sum()), /Cannot sum "1"/);
  assert.match(
    await cause(
      pool
        .parallel(range(1e6))
        .map((x) => (x === 900_000 ? (null as never) : x))
        .sum(),
    ),
    /Cannot sum null/,
  );
  assert.match(await cause(numbers.countBy((x) => ({ x }))), /own copy of an object/);
  assert.match(await cause(numbers.flatMap((x) => `${x}` as never).count()), /Wrap a single value/);
  assert.match(await cause(numbers.map(() => () => 1).toArray()), /is a function/);
});

test("a failure names the first input that failed, and comes after the values before it", async ({ pool }) => {
  const failFrom70001 = (x: number) => {
    if (x > 70_000) throw new RangeError(`too large: ${x}`);
    return x;
  };
  for (const input of [range(300_000), upTo(80_000), asAsync(upTo(80_000))]) {
    const error = await failureOfKind(pool.parallel(input).map(failFrom70001).count(), PMapError);
    assert.deepEqual([error.index, String(error.cause)], [70_001, "RangeError: too large: 70001"]);
  }
  const failing = pool.parallel(range(300_000)).map(failFrom70001);
  let last = -1;
  await failureOfKind(
    (async () => {
      for await (last of failing);
    })(),
    PMapError,
  );
  assert.equal(last, 70_000);
  assert.equal((await failing.take(70_001).toArray()).length, 70_001);
  assert.equal(await failing.find((x) => x === 70_000), 70_000);
});

test("an input that throws fails the pipeline with its own error", async ({ pool }) => {
  const error = new Error("the input broke");
  function* input() {
    yield 1;
    throw error;
  }
  assert.equal(await failureOf(pool.parallel(input()).count()), error);
});

test("find, some, every and take stop early", async ({ pool }) => {
  assert.equal(await pool.parallel(range(1e12)).find((x) => x > 0 && x % 77_777 === 0), 77_777);
  assert.equal(await pool.parallel(range(1e12)).some((x) => x === 5), true);
  assert.equal(await pool.parallel(range(1e12)).every((x) => x < 5), false);
  const { seen, numbers } = counter();
  assert.equal(
    await pool
      .parallel(numbers)
      .filter((x) => x % 2 === 1)
      .take(3)
      .map((x) => x * 10)
      .sum(),
    90,
  );
  assert.ok(seen.isClosed);
  await pool.onIdle();
});

test("break closes an endless input, which is read only a bounded way ahead", async ({ pool }) => {
  const { seen, numbers } = counter();
  for await (const x of pool.parallel(numbers).map((x) => x + 1)) {
    if (x < 10) continue;
    await pool.onIdle();
    break;
  }
  assert.ok(seen.isClosed && seen.pulled < 100_000, `${seen.pulled} were read`);
});

test("an endless flatMap can be taken from, iterated and left, which runs its finally", async ({ pool, board }) => {
  const endless = pool.parallel([0], { scope: () => [board, Board] }).flatMap(function* (from) {
    try {
      for (let n = from; ; n++) yield n;
    } finally {
      board.mark("closed");
    }
  });
  assert.deepEqual(await endless.take(3).toArray(), [0, 1, 2]);
  assert.equal(board.count("closed"), 1);
  let expected = 0;
  for await (const n of endless) {
    assert.equal(n, expected);
    if (++expected === 20_000) break;
  }
  await board.until("closed", 2);
});

test("the values of a flatMap that waits come before it ends", async ({ pool, board }) => {
  const pages = pool.parallel(["a", "b"], { scope: () => [board, Board] }).flatMap(async function* (name) {
    yield `${name}1`;
    await board.until(`${name}1`);
    yield `${name}2`;
  });
  const seen = [];
  for await (const page of pages) seen.push(board.mark(page) && page);
  assert.deepEqual(seen, ["a1", "a2", "b1", "b2"]);
});

test("steps that await overlap, within concurrency", async ({ pool, board }) => {
  const scope = () => [board, Board];
  await pool.parallel(range(6), { scope }).forEach((x) => board.mark("here") && board.until("here", 6).then(() => x));
  await pool.parallel(range(12), { scope, concurrency: 1 }).forEach(async () => {
    board.mark("start");
    await new Promise((resolve) => setTimeout(resolve, 1));
    board.mark("end");
  });
  assert.deepEqual(
    board.lines().slice(6),
    upTo(12).flatMap(() => ["start", "end"]),
  );
});

test("with ordered: false, a slow item holds up no other", async ({ pool, board }) => {
  const pipeline = pool.parallel([0, 1], { ordered: false, scope: () => [board, Board] });
  const seen = [];
  for await (const x of pipeline.map(async (x) => (x === 0 ? board.until(1).then(() => x) : x)))
    seen.push(board.mark(x) && x);
  assert.deepEqual(seen, [1, 0]);
});

test("cancel and signal stop it", async ({ pool, board }) => {
  const controller = new AbortController();
  const options = { signal: controller.signal, scope: () => [board, Board] };
  const jobs = [
    pool.parallel(range(1e15)).count(),
    pool.parallel(range(1e15), options).forEach((x) => x || board.mark("began")),
  ];
  await board.until("began");
  jobs[0].cancel("enough");
  controller.abort("aborted");
  assert.deepEqual(await Promise.all(jobs.map((job) => failureOf(job))), ["enough", "aborted"]);
  await pool.onIdle();
});

test("timeout is for each item", async ({ pool }) => {
  const job = pool
    .parallel(range(4), { timeout: 1000 })
    .map((x) => (x === 2 ? new Promise(() => {}) : x))
    .count();
  const error = await failureOfKind(job, PMapError);
  assert.deepEqual([error.index, error.cause instanceof TimeoutError], [2, true]);
});

test("after a retry each item counts once", async ({ pool }) => {
  const halfWay = pool.parallel(range(60), { retry: { minTimeout: 0 } }).flatMap(function* (x) {
    yield x;
    if (x % 7 === 3 && this.attempt === 1) throw new Error("not yet");
    yield -x - 1;
  });
  assert.deepEqual(
    await halfWay.toArray(),
    upTo(60).flatMap((x) => [x, -x - 1]),
  );
  assert.equal(
    await halfWay.reduce(
      (count) => count + 1,
      0,
      (a, b) => a + b,
    ),
    120,
  );
});

test("after a crash each item counts once", ["isolation"], async ({ makePool, board }) => {
  const pool = makePool();
  const scope = () => [board, Board];
  const crashing = (input: Iterable<number>, line: string) =>
    pool.parallel(input, { scope: () => [board, Board, line] }).map((x) => {
      if (x === 2500 && board.mark(line) === 1) process.exit(1);
      return x;
    });
  assert.equal(await crashing(range(200_000), "range").sum(), (200_000 * 199_999) / 2);
  assert.equal(await crashing(upTo(3000), "array").count(), 3000);
  const spilling = pool.parallel([0], { scope }).flatMap(function* () {
    for (let n = 0; n < 10_000; n++) yield n === 9000 && board.mark("spill") === 1 ? process.exit(1) : n;
  });
  assert.deepEqual(await collect(spilling), upTo(10_000));
});

test("lines are counted by the workers, with progress in bytes", async (context) => {
  const rows = upTo(30_000).map((x) => JSON.stringify({ kind: `k${x % 3}` }));
  const text = `${rows.join("\n")}\n`;
  for (const file of [fileWith(context, text), fileWith(context, gzipSync(text), ".gz")]) {
    const reports: Progress[] = [];
    const pipeline = context.pool.parallel(lines(file), { progress: (progress) => void reports.push(progress) });
    const counts = await pipeline.map((line) => JSON.parse(line)).countBy(({ kind }) => kind);
    assert.deepEqual(
      [...counts],
      ["k0", "k1", "k2"].map((kind) => [kind, 10_000]),
    );
    const { size } = statSync(file);
    const { done, total, bytes } = reports.at(-1) as Progress;
    assert.deepEqual([done, total, bytes], [30_000, 30_000, { done: size, total: size }]);
  }
});

test("a failure over lines names the file and the line", async (context) => {
  const rows = upTo(9000).map(String);
  const first = fileWith(context, `header\n${rows.join("\n")}`);
  const second = fileWith(context, `header\n${rows.with(7000, "{").join("\r\n")}`);
  const job = context.pool
    .parallel(lines([first, second], { skip: 1 }))
    .map(JSON.parse)
    .count();
  const error = await failureOfKind(job, PMapError);
  assert.equal(error.index, 16_000);
  assert.ok(error.message.endsWith(`(line 7002 of ${JSON.stringify(second)})`), error.message);
  const damaged = fileWith(context, Buffer.concat([Buffer.from(`${rows.join("\n")}\n`), Buffer.of(0xff)]));
  assert.match((await failureOf(context.pool.parallel(lines(damaged)).count())).message, /line 9001 of .* encoding/);
  assert.equal(await context.pool.parallel(lines(damaged)).find((line) => line === "8999"), "8999");
});

test("a map over lines or a range behaves as any other map", async (context) => {
  const { pool, makePool } = context;
  const numbers = upTo(20_000);
  const file = fileWith(context, numbers.join("\n"));
  assert.deepEqual(await pool.map(Number, lines(file)), numbers);
  assert.deepEqual(await collect(pool.map((line) => Number(line), lines(file))), numbers);
  assert.deepEqual(
    await pool.map(function () {
      return this.index;
    }, lines(file)),
    numbers,
  );
  assert.deepEqual(await pool.map((x, i) => x - i, range(5, 9), { index: true }), [5, 5, 5, 5]);
  const error = await failureOfKind(
    pool.map((line) => BigInt(line === "900" ? "x" : line), lines(file)),
    PMapError,
  );
  assert.deepEqual([error.index, error.results[899], error.results[900]], [900, 899n, error.cause]);
  const closing = makePool();
  const untouched = closing.map(Number, lines(file));
  await closing.close();
  assert.deepEqual(await untouched, numbers);
});

type Numbers = Pipeline<number>;
/** Each step and ending twice: on a pipeline, and on an array. */
const STEPS: Record<string, [(pipeline: Numbers) => Numbers, (array: number[]) => number[]]> = {
  map: [(p) => p.map((x) => (x * 7 + 3) % 1009), (a) => a.map((x) => (x * 7 + 3) % 1009)],
  asyncMap: [(p) => p.map(async (x) => x + 1), (a) => a.map((x) => x + 1)],
  sometimesAsync: [(p) => p.map((x) => (x % 50 === 7 ? Promise.resolve(x) : x)), (a) => a],
  filter: [(p) => p.filter((x) => x % 3 !== 0), (a) => a.filter((x) => x % 3 !== 0)],
  asyncFilter: [(p) => p.filter(async (x) => x % 2 === 0), (a) => a.filter((x) => x % 2 === 0)],
  flatMap: [(p) => p.flatMap((x) => [x, x + 1].slice(x % 3)), (a) => a.flatMap((x) => [x, x + 1].slice(x % 3))],
  generator: [
    (p) =>
      p.flatMap(function* (x) {
        if (x % 2) yield* [x, 2];
      }),
    (a) => a.flatMap((x) => (x % 2 ? [x, 2] : [])),
  ],
  asyncGenerator: [
    (p) =>
      p.flatMap(async function* (x) {
        if (x % 4) yield x;
      }),
    (a) => a.filter((x) => x % 4),
  ],
  take: [(p) => p.take(777), (a) => a.slice(0, 777)],
  takeFew: [(p) => p.take(5), (a) => a.slice(0, 5)],
};
const groups = (array: number[]) =>
  [...new Set(array.map((x) => x % 5))].map((key) => [key, array.filter((x) => x % 5 === key)] as const);
const ENDINGS: Record<string, [(pipeline: Numbers) => Promise<unknown>, (array: number[]) => unknown]> = {
  toArray: [(p) => p.toArray(), (a) => a],
  iterate: [(p) => collect(p), (a) => a],
  count: [(p) => p.count(), (a) => a.length],
  sum: [(p) => p.sum(), (a) => a.reduce((sum, x) => sum + x, 0)],
  min: [(p) => p.min(), (a) => ascending(a)[0]],
  maxBy: [(p) => p.max(async (x) => x % 10), (a) => a.toSorted((x, y) => (y % 10) - (x % 10))[0]],
  countBy: [async (p) => [...(await p.countBy((x) => x % 5))], (a) => groups(a).map(([key, all]) => [key, all.length])],
  groupBy: [async (p) => [...(await p.groupBy((x) => x % 5))], groups],
  find: [(p) => p.find((x) => x > 900), (a) => a.find((x) => x > 900)],
  some: [(p) => p.some((x) => x === 1000), (a) => a.includes(1000)],
  every: [(p) => p.every((x) => x < 1008), (a) => a.every((x) => x < 1008)],
  combine: [
    (p) =>
      p
        .map((x) => `${x},`)
        .reduce((a, b) => a + b)
        .catch((error) => error.name),
    (a) => (a.length ? `${a},` : "TypeError"),
  ],
  reduce: [
    (p) =>
      p.reduce(
        async (text, x) => `${text}${x};`,
        "",
        (a, b) => a + b,
      ),
    (a) => a.map((x) => `${x};`).join(""),
  ],
};

test("any chain of steps over any input equals the plain loop", async (context) => {
  const chains = fc.record({
    input: fc.constantFrom("range", "array", "set", "async", "lines"),
    start: fc.integer({ min: 0, max: 50 }),
    // The longest has blocks of a size for which the steps are fused.
    length: fc.oneof(fc.nat(3), fc.nat(3000), fc.constant(70_000)),
    steps: fc.array(fc.constantFrom(...Object.keys(STEPS)), { maxLength: 4 }),
    ending: fc.constantFrom(...Object.keys(ENDINGS)),
  });
  const property = fc.asyncProperty(chains, async ({ input, start, length, steps, ending }) => {
    const size = input === "range" || input === "lines" ? length : length % 4001;
    const numbers = [...range(start, start + size)];
    const sources = {
      range: range(start, start + size),
      array: numbers,
      set: new Set(numbers),
      async: asAsync(numbers),
    };
    const first =
      input === "lines"
        ? context.pool.parallel(lines(fileWith(context, numbers.join("\n")))).map(Number)
        : context.pool.parallel<number>(sources[input]);
    const pipeline = steps.reduce((sofar, name) => STEPS[name][0](sofar), first);
    const array = steps.reduce((sofar, name) => STEPS[name][1](sofar), numbers);
    assert.deepEqual(await ENDINGS[ending][0](pipeline), ENDINGS[ending][1](array));
  });
  await fc.assert(property, { seed: SEED, numRuns: 40 * EFFORT, endOnFailure: true });
});
