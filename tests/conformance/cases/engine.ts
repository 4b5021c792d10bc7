import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { topic } from "../harness.ts";
import { range } from "../support/checks.ts";

const { test } = topic("request context");

const TENANTS = ["ann", "bo", "cy"];

/** Runs `work` for each tenant at once. `look` notes which tenant a callback is taken for, and must be called. */
async function assertEachSeesItself(work: (look: () => undefined) => PromiseLike<unknown>): Promise<void> {
  const storage = new AsyncLocalStorage<string>();
  const seen = await Promise.all(
    TENANTS.map((tenant) =>
      storage.run(tenant, async () => {
        const stores = new Set();
        await work(() => void stores.add(storage.getStore()));
        return [...stores];
      }),
    ),
  );
  assert.deepEqual(
    seen,
    TENANTS.map((tenant) => [tenant]),
  );
}

test("an input is read and closed in the context of its call", async ({ pool }) => {
  function* rows(look: () => undefined) {
    try {
      for (let i = 0; ; i++) yield look() ?? i;
    } finally {
      look();
    }
  }
  async function* asyncRows(look: () => undefined) {
    yield* rows(look);
  }
  for (const input of [rows, asyncRows]) {
    await assertEachSeesItself((look) => pool.map((x) => BigInt(x < 3000 ? x : "x"), input(look)).catch(() => {}));
    await assertEachSeesItself((look) => pool.parallel(input(look)).find((x) => x === 3000));
  }
});

test("the getters of items run in the context of their call", ({ pool }) =>
  assertEachSeesItself((look) => {
    const items = range(500).map(() => Object.defineProperty({}, "id", { get: look, enumerable: true }));
    return pool.map(() => 0, items);
  }));

test("progress, isRetriable and merge run in the context of their call", async ({ pool }) => {
  function failOnce(this: { attempt: number }) {
    if (this.attempt === 1) throw new Error("again");
  }
  const retryWith = (look: () => undefined) => ({ minTimeout: 0, isRetriable: () => look() === undefined });
  await assertEachSeesItself((look) => pool.map((x) => x, range(2000), { progress: look }));
  await assertEachSeesItself((look) => pool.map(failOnce, range(5), { retry: retryWith(look) }));
  await assertEachSeesItself((look) => pool.apply(failOnce, [], { retry: retryWith(look) }));
  await assertEachSeesItself((look) =>
    pool.parallel(range(50)).reduce(
      (n) => n + 1,
      0,
      (a, b) => look() ?? a + b,
    ),
  );
});

test("a worker function runs in the context of its call", ["affinity"], ({ pool }) =>
  assertEachSeesItself((look) => pool.map((x) => x, range(20), { worker: (index) => look() ?? index % 2 })),
);
