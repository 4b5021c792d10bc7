import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { proxy, WorkerCrashError } from "../../mod.ts";
import { IS_FULL, ONLY_IN_FULL } from "./support/child.ts";
import { RedisProxy } from "./support/redis_proxy.ts";
import { eventually, gate, note, Rig, range } from "./support/rig.ts";

// Several wait for a lock to run out, so they wait together.
describe("a cluster that changes under a map", { concurrency: 6 }, () => {
  test(
    "100,000 items come once each, in order, while a worker is killed, one joins and Redis restarts",
    ONLY_IN_FULL,
    async (t) => {
      const rig = await Rig.start(t);
      const [doomed] = await Promise.all([rig.worker({ env: { NAME: "doomed" } }), rig.worker({ runtime: "bun" })]);
      const task = (x: number) => {
        // Slow enough that each event finds chunks under way.
        if (x % 50 === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
        return { x, by: process.env.NAME };
      };
      const events = new Map<number, () => Promise<unknown>>([
        [20_000, () => doomed.signal("SIGKILL")],
        [30_000, () => rig.worker({ runtime: "deno", env: { NAME: "joined" } })],
        [50_000, () => rig.server.halt().then(() => rig.server.resume())],
      ]);
      const runners = new Set<string | undefined>();
      let next = 0;
      for await (const { x, by } of rig.pool().map(task, range(100_000))) {
        assert.equal(x, next++);
        runners.add(by);
        await events.get(x)?.();
      }
      assert.equal(next, 100_000);
      assert.deepEqual(runners, new Set(["doomed", "joined", undefined]));
    },
  );

  test("BullMQ recovers the chunk of a worker that is killed", async (t) => {
    const rig = await Rig.start(t);
    const doomed = await rig.worker();
    const job = rig.pool().postpone(gate, "ran", rig.log);
    await eventually(() => rig.lines().length === 1);
    await doomed.signal("SIGKILL");
    rig.mark("go");
    await rig.worker();
    assert.equal(await job, "ran");
    assert.deepEqual(rig.lines(), ["ran", "go", "ran"]);
  });

  test("with rerunAfterCrash: false, that chunk fails and does not run again", async (t) => {
    const rig = await Rig.start(t);
    const doomed = await rig.worker();
    const job = rig.pool({ rerunAfterCrash: false }).postpone(gate, "ran", rig.log);
    await eventually(() => rig.lines().length === 1);
    await doomed.signal("SIGKILL");
    rig.mark("go");
    await rig.worker();
    await assert.rejects(job, WorkerCrashError);
    assert.deepEqual(rig.lines(), ["ran", "go"]);
  });

  test("a chunk that outlasts its lock runs once", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker({ cores: 2 });
    const long = (log: string) => {
      process.getBuiltinModule("node:fs").appendFileSync(log, "ran\n");
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 13_000);
    };
    await rig.pool().postpone(long, rig.log);
    assert.deepEqual(rig.lines(), ["ran"]);
  });

  // A lock lasts 10 s, and BullMQ needs up to 2 s more to notice that it has run out.
  const megabytes = IS_FULL ? 20 : 13;
  for (const [what, bytesIn, bytesOut] of [
    ["item", megabytes * 1e6, 0],
    ["result", 0, megabytes * 1e6],
  ] as const) {
    test(`a ${megabytes} MB ${what} crosses a link of 1 MB/s once, and keeps its lock`, async (t) => {
      const rig = await Rig.start(t);
      await rig.worker({}, (await RedisProxy.start(t, rig.server.port, { bytesPerSecond: 1e6 })).url);
      // Had the chunk been lost, this pool would fail it.
      const pool = rig.pool({ rerunAfterCrash: false });
      const job = pool.postpone(
        (item, size) => [item.length, new Uint8Array(size)] as const,
        new Uint8Array(bytesIn),
        bytesOut,
      );
      const workerCounts = new Set<number>();
      await eventually(() => pool.stats.workers === 1);
      const sampler = setInterval(() => workerCounts.add(pool.stats.workers), 10);
      t.after(() => clearInterval(sampler));
      const [length, result] = await job;
      assert.deepEqual([length, result.length], [bytesIn, bytesOut]);
      assert.deepEqual([...workerCounts], [1], "the worker stayed listed");
    });
  }

  test("a client keeps renewing its keys during a long download", ONLY_IN_FULL, async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const { url } = await RedisProxy.start(t, rig.server.port, { bytesPerSecond: 1e6 });
    const job = rig.pool({}, { redis: url }).postpone(() => new Uint8Array(25e6));
    await eventually(async () => (await rig.redis.keys("*:session:*")).length === 1);
    const [session] = await rig.redis.keys("*:session:*");
    await eventually(async () => (await rig.redis.pttl(session)) < 55_000);
    await eventually(async () => (await rig.redis.pttl(session)) > 55_000);
    assert.equal(job.status, "pending");
    assert.equal((await job).length, 25e6);
  });

  test("on SIGTERM a worker finishes its chunk, takes no other, and exits with 0", async (t) => {
    const rig = await Rig.start(t);
    const leaving = await rig.worker();
    const pool = rig.pool();
    const first = pool.postpone(gate, "first", rig.log);
    await eventually(() => rig.lines().length === 1);
    const second = rig.pool().postpone(note, "second", rig.log);
    await eventually(async () => (await rig.waitingJobs()) === 1);
    void leaving.signal("SIGTERM");
    await leaving.printed(/Finishing/);
    await eventually(() => pool.stats.workers === 0);
    rig.mark("go");
    assert.equal(await first, "first");
    assert.equal(await leaving.ended, 0);
    assert.deepEqual(rig.lines(), ["first", "go"]);
    await rig.worker();
    assert.equal(await second, "second");
  });

  for (const runtime of ["node", "deno", "bun"] as const) {
    test(`a second signal stops a worker on ${runtime} at once`, runtime === "node" ? {} : ONLY_IN_FULL, async (t) => {
      const rig = await Rig.start(t);
      const worker = await rig.worker({ runtime });
      rig
        .pool()
        .postpone(gate, "stuck", rig.log)
        .catch(() => {});
      await eventually(() => rig.lines().length === 1);
      void worker.signal("SIGTERM");
      await worker.printed(/Finishing/);
      assert.equal(await worker.signal("SIGINT"), 1);
    });
  }

  test("a Redis that keeps its data restarts under a chunk, which runs once", async (t) => {
    const rig = await Rig.start(t, "--appendonly", "yes", "--appendfsync", "always");
    const worker = await rig.worker();
    const job = rig.pool().postpone(gate, "ran", rig.log);
    await eventually(() => rig.lines().length === 1);
    await rig.server.halt();
    await worker.printed(/Lost Redis/);
    rig.mark("go");
    await rig.server.resume();
    assert.equal(await job, "ran");
    assert.deepEqual(rig.lines(), ["ran", "go"]);
  });

  test("a Redis that goes back to an old snapshot loses no item", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker({ cores: 2 });
    const results: number[] = [];
    const offset = 7;
    for await (const result of rig
      .pool()
      .map((x) => x + offset, range(300), { chunkSize: 5, maxPending: 40, scope: () => [offset] })) {
      if (results.push(result) === 50) await rig.redis.save();
      if (results.length === 150) await rig.server.halt().then(() => rig.server.resume());
    }
    assert.deepEqual(results, range(307).slice(7));
  });

  test("work that starts while Redis is away waits for it, with its shared value", async (t) => {
    const rig = await Rig.start(t);
    const worker = await rig.worker();
    const pool = rig.pool({ shared: "kept" });
    const readShared = () =>
      pool.postpone(function () {
        return this.shared;
      });
    assert.equal(await readShared(), "kept");
    await rig.server.halt();
    await worker.printed(/Lost Redis/);
    const job = readShared();
    await rig.server.resume();
    assert.equal(await job, "kept");
  });

  test("a stream whose messages are lost fails, and never ends short", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const link = await RedisProxy.start(t, rig.server.port);
    const values = rig
      .pool({}, { redis: link.url })
      .stream(async function* (log: string) {
        const fs = process.getBuiltinModule("node:fs");
        const has = (line: string) => fs.readFileSync(log, "utf8").includes(line);
        for (const step of ["first", "second", "end"]) {
          while (!has(step)) await new Promise((resolve) => setTimeout(resolve, 5));
          if (step !== "end") yield step;
        }
      }, rig.log)
      [Symbol.asyncIterator]();
    rig.mark("first");
    assert.equal((await values.next()).value, "first");
    await link.dropAnswer("second", () => rig.mark("second"));
    rig.mark("end");
    await assert.rejects(values.next(), WorkerCrashError);
  });

  test("a task whose call to a proxy is lost runs again, and does not hang", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const link = await RedisProxy.start(t, rig.server.port);
    const pool = rig.pool({}, { redis: link.url });
    const job = link.dropAnswer("needle", () =>
      pool.postpone(
        (shout) => shout("needle"),
        proxy((word: string) => word.toUpperCase()),
      ),
    );
    assert.equal(await job, "NEEDLE");
  });

  test("a worker that joins takes its share at once", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const pool = rig.pool();
    const gates = pool.map(gate, ["a", "b", "c"], { args: [rig.log] });
    await eventually(() => rig.lines().length === 1);
    await rig.worker({ cores: 2 });
    await eventually(() => rig.lines().length === 3);
    rig.mark("go");
    assert.deepEqual(await gates, ["a", "b", "c"]);
  });
});
