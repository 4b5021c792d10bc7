import assert from "node:assert/strict";
import { configure, Pool } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { counter, failureOf } from "../support/checks.ts";
import { runtime } from "../support/runtime.ts";

const { testOnce } = topic("bad options");

function assertRefused(call: () => unknown, ...words: string[]): void {
  assert.throws(
    call,
    (error) =>
      (error instanceof TypeError || error instanceof RangeError) &&
      words.every((word) => error.message.includes(word)),
    `Expected an error that names ${words.join(" and ")}`,
  );
}

const NOT_COUNTS = [0, -1, 1.5, Number.NaN, "2", null];
const NOT_TIMES = [-1, Number.NaN, "5"];

const BAD_TASK_OPTIONS: Record<string, unknown[]> = {
  scope: [{ k: 1 }, [1], "k"],
  signal: [{}, new AbortController()],
  timeout: NOT_TIMES,
  retry: [0, -1, 1.5, "3", true],
  priority: [Number.NaN, "high"],
  worker: [-1, 2, 0.5, "0"],
  name: [5],
};

const BAD_MAP_OPTIONS: Record<string, unknown[]> = {
  ...BAD_TASK_OPTIONS,
  concurrency: NOT_COUNTS,
  chunkSize: NOT_COUNTS,
  maxPending: NOT_COUNTS,
  ordered: [0, "no"],
  settled: [1],
  args: [5, "ab"],
  defaults: [5, "ab"],
  into: [[], Array, 5],
  total: [-1, 1.5, "9"],
  progress: [5, "yes", { label: 5 }, { unit: [] }, { stream: "stdin" }, { stream: {} }, { lable: "a" }],
  index: [1, "i"],
};

const BAD_POOL_OPTIONS: Record<string, unknown[]> = {
  workers: [...NOT_COUNTS, Number.POSITIVE_INFINITY],
  leaveFree: [-1, 0.5, "1"],
  backend: ["gpu", 5, {}],
  concurrencyPerWorker: NOT_COUNTS,
  init: [5],
  exit: ["now"],
  initTimeout: NOT_TIMES,
  exitTimeout: NOT_TIMES,
  idleTimeout: NOT_TIMES,
  recycleAfter: NOT_COUNTS,
  maxMemoryMb: [0, -5, "1GB"],
  rerunAfterCrash: ["no"],
  rateLimit: [5, {}, { count: 0, interval: 10 }, { count: 1 }, { count: 1, interval: -1 }],
  cpuIds: [0, [], [-1], [[]], ["0"]],
  env: ["A=1", { A: 1 }],
  insights: ["yes"],
  name: [5],
};

function eachBad(table: Record<string, unknown[]>, call: (options: never) => unknown): void {
  for (const [name, values] of Object.entries(table)) {
    for (const value of values) assertRefused(() => call({ [name]: value } as never), name);
  }
}

testOnce("a bad value is thrown at the call, by name", ({ pool }) => {
  const { seen, numbers } = counter();
  eachBad(BAD_MAP_OPTIONS, (options: object) => pool.map((x) => x, numbers, options));
  eachBad(BAD_TASK_OPTIONS, (options) => pool.apply(() => {}, [], options));
  eachBad({ parts: NOT_COUNTS, rowLength: [...NOT_COUNTS, 2] }, (options) =>
    pool.mapChunks((x) => x, [1, 2, 3], options),
  );
  const badRetry = {
    maxAttempts: [0],
    minTimeout: [-1],
    maxTimeout: ["1"],
    multiplier: [-1],
    jitter: [2],
    isRetriable: [true],
  };
  eachBad(badRetry, (retry) => pool.apply(() => {}, [], { retry }));
  assert.equal(seen.pulled, 0);
});

testOnce("a call with a bad option never opens its input", ({ pool }) => {
  const unopened = { [Symbol.iterator]: (): Iterator<[number]> => assert.fail("The input was opened") };
  eachBad(BAD_MAP_OPTIONS, (options: object) => pool.map((x) => x, unopened, options));
  eachBad(BAD_MAP_OPTIONS, (options: object) => pool.starmap((x) => x, unopened, options));
});

testOnce("a bad pool option is thrown by the constructor and by configure", () => {
  eachBad(BAD_POOL_OPTIONS, (options) => new Pool(options));
  eachBad(BAD_POOL_OPTIONS, (options) => configure(options));
});

testOnce("an unknown option is named with the nearest right one", ({ pool }) => {
  assertRefused(() => pool.map((x) => x, [1], { chunksize: 2 } as object), "chunksize", "chunkSize");
  assertRefused(() => pool.map((x) => x, [1], { concurency: 2 } as object), "concurency", "concurrency");
  assertRefused(() => pool.apply(() => {}, [], { timout: 2 } as object), "timout", "timeout");
  assertRefused(() => pool.apply(() => {}, [], { retry: { maxAtempts: 2 } as object }), "maxAtempts", "maxAttempts");
  assertRefused(() => pool.apply(() => {}, [], { chunkSize: 2 } as object), "chunkSize");
  assertRefused(() => new Pool({ worker: 2 } as object), "worker", "workers");
});

testOnce("a bad function or input is thrown at the call", ({ pool }) => {
  const loose = pool as unknown as Record<string, (...args: unknown[]) => unknown>;
  const same = (x: unknown) => x;
  assertRefused(() => loose.map([1], same), "function");
  assertRefused(() => loose.postpone(undefined), "function");
  for (const input of [5, null, undefined, Promise.resolve([1])])
    assertRefused(() => loose.map(same, input), "iterable");
  assertRefused(() => loose.map(same));
  assertRefused(() => loose.apply(same, 5), "array");
  assertRefused(() => loose.mapValues(same, 5));
  assertRefused(() => loose.mapChunks(same, new Set([1])));
});

testOnce("a bad timeout of wait is refused", async ({ pool }) => {
  const job = pool.postpone(() => 1);
  assert.match((await failureOf((async () => await job.wait({ timeout: -1 }))())).message, /timeout/);
  assert.equal(await job, 1);
});

testOnce("a backend that the runtime lacks is refused with one that it has", async () => {
  if (runtime === "node") assert.throws(() => new Pool({ backend: "web" }), /web.*thread/is);
  else await new Pool({ backend: "web", workers: 1 }).close();
});
