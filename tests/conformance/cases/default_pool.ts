import assert from "node:assert/strict";
import {
  apply,
  configure,
  defaultPool,
  PoolClosedError,
  pmap,
  pmapChunks,
  pmapValues,
  postpone,
  starmap,
} from "../../../mod.ts";
import { topic } from "../harness.ts";
import { failureOfKind } from "../support/checks.ts";
import { useDefaultPool } from "../support/default_pool.ts";
import { held } from "../support/tasks.ts";

const { test } = topic("default pool");

/** On Node 20 it is compiled to .js, as this file is. */
const LIBRARY = new URL(`../../../mod${import.meta.url.slice(-3)}`, import.meta.url).href;

test("the top-level functions share it", ["programs"], async (context) => {
  useDefaultPool(context);
  const results = await Promise.all([
    pmap((x) => x ** 2, [1, 2, 3]),
    starmap((a, b) => a + b, [[1, 2]]),
    pmapValues((x) => -x, { a: 1 }),
    pmapChunks((slice) => slice, [1]),
    postpone((x) => x, 1),
    apply((x) => x, [2]),
  ]);
  assert.deepEqual(results, [[1, 4, 9], [3], { a: -1 }, [1], 1, 2]);
  assert.equal(defaultPool(), defaultPool());
  assert.equal(defaultPool().stats.completed, 8);
});

test("configure replaces it, and the old one finishes its work", ["programs"], async (context) => {
  const { board } = context;
  useDefaultPool(context);
  const [old, job] = [defaultPool(), postpone(held(board), "old")];
  useDefaultPool(context, { shared: "new" });
  const shared = await postpone(function () {
    return this.shared;
  });
  board.mark("go");
  assert.deepEqual([shared, await job], ["new", "old"]);
  await failureOfKind(
    old.postpone(() => 1),
    PoolClosedError,
  );
  await old.close();
});

test("a bad configure leaves it as it was", ["programs"], async (context) => {
  useDefaultPool(context);
  const before = defaultPool();
  assert.throws(() => configure({ workers: 0 }), RangeError);
  assert.equal(defaultPool(), before);
  assert.equal(await postpone(() => 1), 1);
});

test("a pmap inside a task runs on that task's thread", ["programs"], async (context) => {
  useDefaultPool(context, { workers: 1, concurrencyPerWorker: context.has("isolation") ? 1 : undefined });
  const nested = async (row: number[], library: string) => {
    const { pmap }: typeof import("../../../mod.ts") = await import(library);
    Reflect.set(globalThis, "allcoresTestFactor", 10);
    return await pmap((x) => x * Reflect.get(globalThis, "allcoresTestFactor"), row);
  };
  assert.deepEqual(await pmap(nested, [[1, 2], [3]], { args: [LIBRARY] }), [[10, 20], [30]]);
});

test("nested maps and jobs never deadlock, however many parents wait", ["programs"], async (context) => {
  useDefaultPool(context, { workers: 1 });
  async function leaves(width: number, depth: number, library: string): Promise<number> {
    if (depth === 0) return 1;
    const { pmap, postpone }: typeof import("../../../mod.ts") = await import(library);
    const widths = new Array<number>(width).fill(2);
    const counts = await (depth % 2
      ? pmap(leaves, widths, { args: [depth - 1, library] })
      : Promise.all(widths.map((each) => postpone(leaves, each, depth - 1, library))));
    return counts.reduce((sum, count) => sum + count);
  }
  assert.deepEqual(await Promise.all([3, 2].map((depth) => postpone(leaves, 150, depth, LIBRARY))), [600, 300]);
});

test("a nested map still bounds how many of its items await at once", ["programs"], async (context) => {
  useDefaultPool(context, { workers: 1 });
  const peak = async (library: string) => {
    const { pmap }: typeof import("../../../mod.ts") = await import(library);
    const nap = async () => {
      const awaiting: number = (Reflect.get(globalThis, "allcoresTestAwaiting") ?? 0) + 1;
      Reflect.set(globalThis, "allcoresTestAwaiting", awaiting);
      await new Promise((resolve) => setTimeout(resolve, 10));
      Reflect.set(globalThis, "allcoresTestAwaiting", Reflect.get(globalThis, "allcoresTestAwaiting") - 1);
      return awaiting;
    };
    return Math.max(...(await pmap(nap, new Array(200))));
  };
  const most = await postpone(peak, LIBRARY);
  assert.ok(most > 1 && most <= 32, `${most} at once`);
});
