/**
 * The cluster's speed, and what it costs Redis: `node bench/cluster.ts [--write]`, after a build.
 * `--write` puts the figures into docs/cluster.md. The exit code is 1 if a target is missed.
 */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import process from "node:process";
import { parseArgs } from "node:util";
import { Redis } from "ioredis";
import { cluster } from "../cluster.ts";
import { Pool } from "../mod.ts";
import { Child, on, ROOT } from "../tests/cluster/support/child.ts";
import { RedisServer } from "../tests/cluster/support/redis_server.ts";
import { SECRET, startWorker } from "../tests/cluster/support/workers.ts";
import { mapPerItem } from "./cluster/job_per_item.ts";
import { type Figures, fillIn, HEAVY_TARGET, measured, model, TINY_TARGET } from "./cluster/report.ts";
import { median } from "./statistics.ts";
import { tasks } from "./tasks.ts";
import { numbers, range } from "./workloads.ts";

const { values: flags } = parseArgs({ options: { write: { type: "boolean" } } });
const server = await RedisServer.start();
const redis = new Redis(server.url);
const workers = await Promise.all(["one", "two", "two"].map((queue) => startWorker(server.url, queue)));
const [one, two] = ["one", "two"].map(
  (queue) => new Pool({ backend: cluster({ redis: server.url, secret: SECRET, queue }) }),
);

async function timed<T>(run: () => Promise<T>, expected: T): Promise<number> {
  const start = performance.now();
  const result = await run();
  const ms = performance.now() - start;
  assert.deepEqual(result, expected);
  return ms;
}

async function medianOf(runs: number, measure: () => Promise<number>): Promise<number> {
  const samples: number[] = [];
  while (samples.length < runs) samples.push(await measure());
  return median(samples);
}

function roundsPerMs(): number {
  const rounds = 5_000_000;
  const times = range(10, () => {
    const start = performance.now();
    tasks.churn(rounds);
    return performance.now() - start;
  });
  return rounds / Math.min(...times);
}

/** The two pools take turns, so that a noisy moment falls on both. */
async function heavy(length: number, runs: number): Promise<[number, number]> {
  const rounds = Math.round(6 * roundsPerMs());
  const items = range(length, (index) => rounds + index / 65_536);
  const expected = items.map(tasks.churn);
  const samples: number[][] = [[], []];
  for (let run = 0; run < runs; run++) {
    for (const [i, pool] of [one, two].entries())
      samples[i].push(await timed(() => pool.map(tasks.churn, items), expected));
  }
  return [median(samples[0]), median(samples[1])];
}

/** The processor time, in ms, that Redis and this process spend on `work`. */
async function costOf(work: () => Promise<unknown>): Promise<{ redis: number; client: number }> {
  const redisMs = async (): Promise<number> => {
    const seconds = [...(await redis.info("cpu")).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm)];
    return seconds.reduce((sum, [, value]) => sum + Number(value) * 1000, 0);
  };
  const [before, own] = [await redisMs(), process.cpuUsage()];
  await work();
  const { user, system } = process.cpuUsage(own);
  return { redis: (await redisMs()) - before, client: (user + system) / 1000 };
}

console.error("Warming up, and measuring the cost of chunks and bytes");
const [CHUNKS, BUFFERS] = [3000, 200];
for (const pool of [one, two]) await pool.map(tasks.double, numbers(1500), { chunkSize: 1 });
const chunkCost = await costOf(() => two.map(tasks.double, numbers(CHUNKS), { chunkSize: 1 }));
const buffers = range(BUFFERS, () => new Uint8Array(1e6));
const byteCost = await costOf(() => two.map((bytes) => bytes, buffers, { chunkSize: 1 }));
const costs = (side: "redis" | "client") => {
  const perChunk = chunkCost[side] / CHUNKS;
  return { perChunk, perMb: (byteCost[side] / BUFFERS - perChunk) / 2 };
};
const oneJobMs = await medianOf(300, () => timed(() => two.postpone(tasks.double, 1), 3));

console.error("Heavy items");
const [shortHeavy, longHeavy] = [await heavy(64, 15), await heavy(640, 3)];

console.error("Tiny items");
const tiny = numbers(100_000);
const doubled = tiny.map(tasks.double);
const tinyMs = await medianOf(15, () => timed(() => two.map(tasks.double, tiny), doubled));
await Promise.all([one.close(), two.close(), ...workers.map((worker) => worker.signal())]);

console.error("Tiny items, one BullMQ job each");
const peers = range(2, () => new Child(on("node", "bench/cluster/job_per_item.ts", server.url)));
await Promise.all(peers.map((peer) => peer.printed(/Serving/)));
const perItem = await mapPerItem(server.url, tiny);
assert.deepEqual(perItem.results, doubled);

const redisVersion = /redis_version:(\S+)/.exec(await redis.info("server"))?.[1];
const bullVersion = JSON.parse(readFileSync(`${ROOT}node_modules/bullmq/package.json`, "utf8")).version;
redis.disconnect();
await Promise.all([server.stop(), ...peers.map((peer) => peer.signal())]);

const figures: Figures = {
  setting: `${cpus()[0].model.trim()}, ${availableParallelism()} cores; Node ${process.versions.node}, Redis ${redisVersion}, BullMQ ${bullVersion}.`,
  heavy: shortHeavy,
  longHeavy,
  tinyMs,
  perItemMs: perItem.ms,
  oneJobMs,
  redis: costs("redis"),
  client: costs("client"),
};
console.log(`${measured(figures)}\n\n${model(figures)}\n`);
for (const [name, ratio, target] of [
  ["Two workers against one, 64 items of 6 ms", shortHeavy[0] / shortHeavy[1], HEAVY_TARGET],
  ["Chunks against one job an item", perItem.ms / tinyMs, TINY_TARGET],
] as const) {
  console.log(`${ratio >= target ? "Met" : "Missed"}: ${name}: ${ratio.toFixed(2)}×, for a target of ${target}×`);
  if (ratio < target) process.exitCode = 1;
}
if (flags.write) {
  const file = `${ROOT}docs/cluster.md`;
  writeFileSync(
    file,
    fillIn(fillIn(readFileSync(file, "utf8"), "measured", measured(figures)), "model", model(figures)),
  );
}
