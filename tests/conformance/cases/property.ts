import assert from "node:assert/strict";
import fc from "fast-check";
import { PMapError, type Pool } from "../../../mod.ts";
import { EFFORT, IS_FULL, SEED, topic } from "../harness.ts";
import { asAsync, collect, failureOfKind } from "../support/checks.ts";

const { test } = topic("property");

const SOURCES = {
  array: (items: unknown[]) => items,
  iterator: (items: unknown[]) => items.values(),
  async: asAsync<unknown>,
};

const value = fc.oneof(fc.double(), fc.integer(), fc.string(), fc.jsonValue({ maxDepth: 2 }), fc.constant(undefined));
/** Cloned, since fast-check gives some objects no prototype and a copy of one has the usual. */
const items = fc
  .oneof(fc.array(value, { maxLength: 40, size: "max" }), fc.array(fc.double(), { maxLength: 600, size: "max" }))
  .map((all): unknown[] => structuredClone(all));
const count = fc.integer({ min: 1, max: 40 });

const plans = fc.record({
  inputs: fc.array(fc.record({ items, source: fc.constantFrom("array", "iterator", "async") }), {
    minLength: 1,
    maxLength: 3,
  }),
  pace: fc.constantFrom("sync", "microtask", "turn", "mixed"),
  failEvery: fc.oneof(fc.constant(0), count),
  isIterated: fc.boolean(),
  options: fc.record(
    {
      concurrency: count,
      chunkSize: count,
      maxPending: count,
      ordered: fc.boolean(),
      settled: fc.boolean(),
      timeout: fc.constant(120_000),
      priority: fc.integer({ min: -1, max: 1 }),
      retry: fc.constant({ maxAttempts: 2, minTimeout: 0 }),
    },
    { requiredKeys: [] },
  ),
});

interface Outcome {
  index: number;
  row?: unknown[];
}

/** Gives its row back, or throws its index. Its last two arguments are the `args`. */
function task(this: { index: number }, ...all: unknown[]): Outcome | Promise<Outcome> {
  const { index } = this;
  const [pace, failEvery] = all.splice(-2) as [string, number];
  const finish = () => {
    if (failEvery > 0 && index % failEvery === failEvery - 1) throw { index };
    return { index, row: all };
  };
  const how = pace === "mixed" ? ["sync", "turn", "microtask"][index % 3] : pace;
  if (how === "sync") return finish();
  return (how === "turn" ? new Promise((resolve) => setImmediate(resolve)) : Promise.resolve()).then(finish);
}

const byIndex = (all: unknown[]) => (all as Outcome[]).toSorted((a, b) => a.index - b.index);

type Plan = typeof plans extends fc.Arbitrary<infer Made> ? Made : never;

async function assertAsLoop(pool: Pool, { inputs, pace, failEvery, isIterated, options }: Plan): Promise<void> {
  const loop: Outcome[] = [];
  for (let index = 0; inputs.every(({ items }) => index < items.length); index++) {
    try {
      loop.push(await task.call({ index }, ...inputs.map(({ items }) => items[index]), "sync", failEvery));
    } catch (thrown) {
      loop.push(thrown as Outcome);
    }
  }

  const map = pool.map.bind(pool) as (...all: unknown[]) => Promise<unknown[]> & AsyncIterable<unknown>;
  const sources = inputs.map(({ items, source }) => SOURCES[source](items));
  const mapping = map(task, ...sources, { ...options, args: [pace, failEvery] });
  const inOrder = options.ordered === false ? byIndex : (all: unknown[]) => all;
  const failure = loop.find(({ row }) => !row);

  if (options.settled || !failure) {
    const settle = (outcome: Outcome) =>
      outcome.row
        ? { status: "fulfilled", value: outcome, index: outcome.index }
        : { status: "rejected", reason: outcome, index: outcome.index };
    assert.deepEqual(
      inOrder(await (isIterated ? collect(mapping) : mapping)),
      options.settled ? loop.map(settle) : loop,
    );
    return;
  }

  const yielded: unknown[] = [];
  const iterate = async () => {
    for await (const result of mapping) yielded.push(result);
  };
  const error = await failureOfKind(isIterated ? iterate() : mapping, PMapError);
  const ran = inOrder([...yielded, ...error.results]) as Outcome[];
  assert.deepEqual(ran, options.ordered === false ? ran.map(({ index }) => loop[index]) : loop.slice(0, ran.length));
  assert.equal(new Set(ran.map(({ index }) => index)).size, ran.length);
  assert.deepEqual(
    error.errors,
    ran.filter(({ row }) => !row),
  );
  assert.deepEqual([error.index, error.cause], [(error.errors[0] as Outcome).index, error.errors[0]]);
  if (options.ordered !== false) assert.equal(error.index, failure.index);
}

test(`any inputs and options give what a plain loop gives (seed ${SEED})`, async ({ pool }) => {
  const property = fc.asyncProperty(plans, (plan) => assertAsLoop(pool, plan));
  await fc.assert(property, { seed: SEED, numRuns: (IS_FULL ? 150 : 50) * EFFORT, endOnFailure: true });
});

const poolOptions = fc.record(
  {
    workers: fc.integer({ min: 1, max: 3 }),
    concurrencyPerWorker: fc.integer({ min: 1, max: 3 }),
    recycleAfter: fc.integer({ min: 60, max: 200 }),
    idleTimeout: fc.integer({ min: 20, max: 50 }),
    rerunAfterCrash: fc.boolean(),
    rateLimit: fc.constant({ count: 200, interval: 10 }),
    init: fc.constant(() => {}),
    exit: fc.constant(() => {}),
  },
  { requiredKeys: ["workers"] },
);
const placings = fc.constantFrom("anywhere", "anywhere", "pinned", "dealt");

test(
  `so do maps that share any pool, paused at times (seed ${SEED})`,
  ["lifecycle", "affinity"],
  async ({ makePool, has }) => {
    const work = fc.array(fc.tuple(plans, placings), { minLength: 1, maxLength: 5 });
    const property = fc.asyncProperty(poolOptions, work, fc.boolean(), async (options, maps, pauses) => {
      const pool = makePool<unknown, unknown, unknown>(options);
      const { workers } = options;
      const workerFor = { anywhere: undefined, pinned: workers - 1, dealt: (index: number) => (index >> 1) % workers };
      let ticks = 0;
      const ticker = setInterval(() => (pauses && ticks++ % 3 === 0 ? pool.pause() : pool.resume()), 2);
      const checks = maps.map(([plan, placing]) =>
        assertAsLoop(pool, { ...plan, options: Object.assign({ worker: workerFor[placing] }, plan.options) }),
      );
      await Promise.all(checks).finally(() => clearInterval(ticker));
      await pool.close();
    });
    // What it tries is above the backends, and inline workers cost nothing to start.
    await fc.assert(property, { seed: SEED, numRuns: (has("isolation") ? 3 : 20) * EFFORT, endOnFailure: true });
  },
);
