import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { inspect } from "node:util";
import { actor, PoolClosedError, proxy, type Remote, withScope, workerModule } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { asAsync, collect, failureOf, failureOfKind, range } from "../support/checks.ts";
import { useDefaultPool } from "../support/default_pool.ts";
import { liveBytes } from "../support/memory.ts";
import { never } from "../support/tasks.ts";

const { test, testOnce } = topic("proxies");

type Callback = Remote<(n: number) => number>;

const callWithOne = (call: Callback) => call(1);

async function collectGarbage(): Promise<void> {
  for (const _ of range(2)) await liveBytes();
}

test("a proxy travels in scope, args, items and shared, and comes back as itself", async ({ makePool }) => {
  const double = proxy((n: number) => n * 2);
  const pool = makePool({ shared: { double } });
  assert.deepEqual(await pool.map((n) => double(n), [1, 2], { scope: () => [double] }), [2, 4]);
  assert.deepEqual(await pool.map((n, call) => call(n), [3], { args: [double] }), [6]);
  assert.deepEqual(await pool.map(({ call }) => call(4), asAsync([{ call: double }])), [8]);
  const fromShared = pool.postpone(async function (call) {
    return [await this.shared.double(5), call === this.shared.double, call];
  }, double);
  const [ten, isSame, returned] = await fromShared;
  assert.ok(ten === 10 && isSame && returned === double);
  const doubles = pool.stream(async function* (call) {
    yield await call(6);
  }, double);
  assert.deepEqual(await collect(doubles), [12]);
});

test("an object's methods and fields act on the real one, whatever their names", async ({ pool }) => {
  class Store {
    #values = new Map<string, unknown>();
    name = "store";
    limits = { most: 3 };
    get size(): number {
      return this.#values.size;
    }
    async bind(key: string, value: unknown): Promise<string> {
      this.#values.set(key, value);
      return `bound ${key}`;
    }
  }
  const store = new Store();
  const seen = await pool.postpone(async (remote) => {
    Reflect.set(remote, "name", "renamed");
    return [await remote.bind("a", 1n), await remote.size, await remote.limits, JSON.stringify(remote)];
  }, proxy(store));
  assert.deepEqual(seen, ["bound a", 1, { most: 3 }, '"[proxy]"']);
  assert.deepEqual([store.name, store.size], ["renamed", 1]);
});

test("values and errors are copied as a job's are", async ({ pool }) => {
  const real = {
    change(list: unknown[]) {
      list.push(new URL("file:///a"));
      return list;
    },
    fail(): never {
      throw Object.assign(new RangeError("too far"), { code: "E_FAR" });
    },
    reject: () => Promise.reject(0),
    giveFunction: () => () => {},
  };
  const [changed, own, ...errors] = await pool.postpone(async (remote) => {
    const list: unknown[] = [new Date(5)];
    const loose = remote as unknown as Record<string, () => Promise<unknown>>;
    const calls = [remote.fail(), remote.reject(), remote.giveFunction(), remote.change([() => {}]), loose.missing()];
    const failures = Promise.all([...calls, loose.constructor()].map((call) => call.catch((error: unknown) => error)));
    return [await remote.change(list), list, ...(await failures)];
  }, proxy(real));
  assert.deepEqual([String(changed[1]), own], ["file:///a", [new Date(5)]]);
  const [thrown, falsy, badResult, badArgument, missing, inherited] = errors;
  assert.ok(thrown instanceof RangeError && Reflect.get(thrown, "code") === "E_FAR");
  assert.deepEqual([falsy, badResult.name, badArgument.name], [0, "DataCloneError", "DataCloneError"]);
  assert.match(missing.message, /"missing".*no such method/);
  assert.match(inherited.message, /"constructor"/);
});

test("calls that a task does not await run in order, before its result", async ({ pool }) => {
  const seen: number[] = [];
  const report = proxy((n: number) => seen.push(n));
  await pool.postpone((call) => {
    const bound = call.bind(null);
    for (let n = 0; n < 500; n++) void (n % 2 ? call(n) : bound(n));
  }, report);
  assert.deepEqual(seen, range(500));
});

test("a call arrives while its task is still computing", ["isolation"], async ({ pool, board }) => {
  const task = withBoard(board, (report: Callback) => {
    void report(50);
    board.blockUntil(50);
    return "done";
  });
  assert.equal(await pool.postpone(task, proxy(board.mark.bind(board))), "done");
});

test("a callback may itself wait for work on the pool", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const square = proxy((n: number) => pool.postpone((x) => x * x, n));
  assert.deepEqual(await pool.map((n) => square(n), range(5), { scope: () => [square] }), [0, 1, 4, 9, 16]);
});

test("a callback runs in the AsyncLocalStorage context of its proxy() call", async ({ pool }) => {
  const tenant = new AsyncLocalStorage<string>();
  const askers = ["a", "b", "c"].map((name) => tenant.run(name, () => proxy(async () => tenant.getStore())));
  const many = range(60).map((n) => askers[n % 3]);
  const names = await tenant.run("caller", () => pool.map((ask) => ask(), many));
  assert.equal(names.join(""), "abc".repeat(20));
});

test("a pending call rejects when its own job is stopped, and a neighbour's goes on", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1 });
  const wait = proxy((name: string) => board.mark(name) && (name === "kept" ? board.until("go") : never()));
  const task = withBoard(board, async (call: typeof wait, name: string) => {
    await board.until("start");
    if (name !== "kept") void call("not awaited");
    await call(name).catch((error) => board.mark(`${name} by ${error.name}`));
    return name;
  });
  const [kept, cancelled] = ["kept", "cancelled"].map((name) => pool.postpone(task, wait, name));
  board.mark("start");
  await Promise.all([board.until("kept"), board.until("cancelled")]);
  cancelled.cancel();
  await board.until("cancelled by AbortError");
  board.mark("go");
  assert.deepEqual([await kept, board.count("kept"), board.count("kept by AbortError")], ["kept", 1, 0]);
  // On a slow machine the time may be up before the call is made, so each try gets longer.
  for (let timeout = 50; board.count("timed out by TimeoutError") === 0; timeout *= 2) {
    assert.ok(timeout < 30_000, "The call never rejected");
    await failureOf(pool.apply(task, [wait, "timed out"], { timeout }));
  }
});

test("a callback that ends after its pool does no harm", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  let ended: Promise<void> | undefined;
  const terminate = proxy(async () => {
    ended = pool.terminate();
    await ended;
    throw new Error("nobody hears this");
  });
  await failureOfKind(
    pool.postpone((call) => call().catch(() => {}), terminate),
    PoolClosedError,
  );
  await ended;
});

test("work keeps its proxies alive, queued or running", async ({ makePool, board }) => {
  const plusOne = () => proxy((n: number) => n + 1);
  const pool = makePool({ workers: 1, shared: plusOne() });
  const task = withBoard(board, async function (this: { shared: Callback }, call: Callback, fixed = call) {
    board.mark("started");
    await board.until("go");
    return await this.shared(await fixed(await call(0)));
  });
  const items = function* () {
    for (const _ of range(3)) yield plusOne();
  };
  const work = [pool.postpone(task, plusOne()), pool.map(task, items(), { args: [plusOne()] })];
  await collectGarbage();
  await board.until("started");
  await collectGarbage();
  board.mark("go");
  assert.deepEqual(await Promise.all(work), [3, [3, 3, 3]]);
});

test("what a proxy stands for is collected once its work is done", async ({ pool }) => {
  const references: WeakRef<object>[] = [];
  const use = async (n: number) => {
    // The callback shares its closure with the proxy, so a strong hold on either would keep both.
    const real = (x: number) => x + n;
    const call = proxy(real);
    references.push(new WeakRef(real));
    const task = withScope(
      (x: number) => call(x),
      () => [call],
    );
    await Promise.all([pool.map(task, [1]), pool.postpone(callWithOne, call)]);
  };
  for (const n of range(100)) await use(n);
  await collectGarbage();
  // The last few may still be in a cache, or on the stack of an engine that scans it conservatively.
  const alive = references.filter((reference) => reference.deref()).length;
  assert.ok(alive <= 10, `${alive} of 100 are alive`);
});

test("an actor keeps the proxies that it stores", ["programs"], async (context) => {
  useDefaultPool(context);
  class Emitter {
    listeners: Callback[];
    constructor(first: Callback) {
      this.listeners = [first];
    }
    on(listener: Callback): void {
      this.listeners.push(listener);
    }
    emit(n: number): Promise<number[]> {
      return Promise.all(this.listeners.map((listener) => listener(n)));
    }
  }
  const times = (factor: number) => proxy((n: number) => n * factor);
  await using emitter = await actor(Emitter, times(2));
  await emitter.on(times(3));
  await emitter.emit(0);
  await collectGarbage();
  assert.deepEqual(await emitter.emit(5), [10, 15]);
});

test("an actor lets go of the proxies that it has dropped", ["programs"], async (context) => {
  useDefaultPool(context);
  const memory = workerModule(() => import("../support/memory.ts"));
  class Forgetful {
    use(call: Callback): Promise<number> {
      return call(1);
    }
    collect(): Promise<number> {
      return memory.liveBytes();
    }
  }
  await using forgetful = await actor(withScope(Forgetful, () => [memory]));
  const references: WeakRef<object>[] = [];
  const use = (real: (n: number) => number) => references.push(new WeakRef(real)) && forgetful.use(proxy(real));
  for (const n of range(100)) await use((x) => x + n);
  // Each side learns of a collection on some later turn.
  for (let round = 0; references.filter((reference) => reference.deref()).length > 10; round++) {
    assert.ok(round < 20, "The proxies were never let go");
    await forgetful.collect();
    await collectGarbage();
  }
});

testOnce("it can be called and printed on the caller too, and needs a function or an object", async ({ pool }) => {
  const add = proxy((a: number, b: number) => a + b);
  assert.deepEqual([await add(1, 2), inspect(add), proxy(add) === add], [3, "[proxy]", true]);
  assert.throws(() => proxy(5 as never), /a function or an object/);
  assert.match(
    (await failureOf(Reflect.apply(proxy({ a: 1 }).a as never, undefined, []))).message,
    /"a".*no such method/,
  );
  assert.throws(() => pool.postpone(add, 1, 2), /proxy/);
});
