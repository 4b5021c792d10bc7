/** A new client with workers of format 1. format.test.ts has the other direction. */
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { Worker } from "bullmq";
import { proxy } from "../../mod.ts";
import { Envelopes } from "../../src/cluster/envelope.ts";
import { Keys, Place } from "../../src/cluster/names.ts";
import { eventually, gate, QUEUE, Rig, range } from "./support/rig.ts";
import { SECRET } from "./support/workers.ts";

const envelopes = new Envelopes(SECRET, QUEUE);
const keys = new Keys(QUEUE, envelopes.fingerprint);
const OUTDATED = /needs message format 2, and a worker there reads only format 1\. Install/;

const half = (x: number) => x / 2;

/** Lists a worker that takes no jobs. Format 1 did not announce its format. */
async function announce(rig: Rig, format?: number): Promise<string> {
  const entry = envelopes.seal(Place.presence, [{ id: `format ${format}`, cores: 8, format }]).toString("base64");
  await rig.redis.zadd(keys.workers, Date.now() + 600_000, entry);
  return entry;
}

/** The format byte of each field that pools have stored. */
async function storedFormats(rig: Rig): Promise<number[]> {
  const hashes = await Promise.all((await rig.redis.keys(keys.session("*"))).map((key) => rig.redis.hvalsBuffer(key)));
  return hashes.flat().map(([format]) => format);
}

describe("workers of format 1", { concurrency: 3 }, () => {
  test("work that uses nothing new is stored wholly in format 1", async (t) => {
    const rig = await Rig.start(t);
    await announce(rig);
    const pool = rig.pool({
      shared: [1],
      init: () => 1,
      env: { A: "1" },
      rateLimit: { count: 9, interval: 1 },
      insights: true,
    });
    const limit = 3;
    const under = (x: number) => x < limit;
    const calls = [
      pool.map((x) => under(x) && Math.abs(x), [1], {
        scope: () => [under, limit],
        timeout: 1000,
        priority: 2,
        retry: {},
      }),
      pool.starmap(async (name) => await import(name), [["node:os"]], { concurrency: 1 }),
      pool.postpone(gate, "never", rig.log),
    ];
    const failures = calls.map((call) => call.catch((error) => error.name));
    await eventually(async () => (await rig.waitingJobs()) === calls.length);
    assert.deepEqual(new Set(await storedFormats(rig)), new Set([1]));
    await pool.terminate();
    assert.deepEqual(await Promise.all(failures), Array(calls.length).fill("PoolClosedError"));
  });

  test("new work is refused while one is listed, old work goes on, and new work runs once it has left", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const old = await announce(rig);
    const pool = rig.pool();
    const newWork: [() => PromiseLike<unknown>, unknown][] = [
      [() => pool.map((x, i) => x + i, [1, 1], { index: true }), [1, 2]],
      [() => pool.postpone(() => half(4)), 2],
      [() => pool.parallel(range(4)).sum(), 6],
      [
        () =>
          Array.fromAsync(
            pool.stream(function* () {
              yield 1;
            }),
          ),
        [1],
      ],
      [
        () =>
          pool.postpone(
            (call) => call(),
            proxy(() => 2),
          ),
        2,
      ],
    ];
    for (const [start] of newWork) await assert.rejects(async () => await start(), OUTDATED);
    assert.deepEqual(await pool.map(Math.abs, range(9)), range(9));
    await rig.redis.zrem(keys.workers, old);
    await eventually(() => pool.stats.workers === 1);
    for (const [start, expected] of newWork) assert.deepEqual(await start(), expected);
  });

  test("one that takes a job before it is listed cannot open the chunk, and the client names the format", async (t) => {
    const rig = await Rig.start(t);
    await announce(rig, 2);
    const formats: number[] = [];
    // What a released worker does with a chunk whose first byte is not 1.
    const old = new Worker(
      keys.bullQueue,
      async ({ id = "" }) => {
        const [session, job] = id.split("-");
        formats.push((await rig.redis.hgetBuffer(keys.session(session), `chunk:${job}`))?.[0] ?? 0);
        const header = { job: Number(job), worker: "old", host: "old", sequence: 0, ending: { kind: "incomplete" } };
        await rig.redis.rpush(keys.inbox(session), envelopes.seal(Place.inbox(session), [header]));
      },
      { connection: rig.redis, prefix: keys.bullPrefix },
    );
    try {
      await assert.rejects(
        rig.pool().map((x, i) => x + i, [1], { index: true }),
        OUTDATED,
      );
    } finally {
      await old.close(true);
    }
    assert.deepEqual(formats, [2]);
  });
});
