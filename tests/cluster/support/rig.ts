import assert from "node:assert/strict";
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { type ClusterOptions, cluster } from "../../../cluster.ts";
import { Pool, type PoolOptions } from "../../../mod.ts";
import { Child, type Env, on, ROOT, type Runtime } from "./child.ts";
import { RedisServer } from "./redis_server.ts";
import { SECRET, startWorker, type WorkerSettings } from "./workers.ts";

export const QUEUE = "test";

/** One test's own Redis, workers and pools, all stopped when it ends. */
export class Rig {
  readonly server: RedisServer;
  /** For looking at, and meddling with, what is stored. */
  readonly redis: Redis;
  readonly folder: string = mkdtempSync(join(tmpdir(), "allcores-cluster-"));
  /** A file through which tasks and the test tell each other what has happened. */
  readonly log: string = join(this.folder, "log");
  readonly #cleanUps: (() => unknown)[] = [];

  static async start(t: TestContext, ...settings: string[]): Promise<Rig> {
    const rig = new Rig(await RedisServer.start(...settings));
    t.after(() => rig.#stop());
    return rig;
  }

  private constructor(server: RedisServer) {
    this.server = server;
    this.redis = new Redis(server.url, { lazyConnect: true, maxRetriesPerRequest: null }).on("error", () => {});
    writeFileSync(this.log, "");
  }

  async worker(settings?: WorkerSettings, url: string = this.server.url): Promise<Child> {
    const worker = await startWorker(url, QUEUE, settings);
    this.#cleanUps.push(() => worker.signal());
    return worker;
  }

  pool<State = object, Shared = unknown>(
    options: PoolOptions<State, Shared> = {},
    clusterOptions: Partial<ClusterOptions> = {},
  ): Pool<State, Shared> {
    const backend = cluster({ redis: this.server.url, secret: SECRET, queue: QUEUE, ...clusterOptions });
    const pool = new Pool({ ...options, backend });
    this.#cleanUps.push(() => pool.terminate());
    return pool;
  }

  /** Runs fixtures/client.ts, a program of its own, on the built package. */
  client(scenario: string, runtime: Runtime = "node", env: Env = {}, url: string = this.server.url): Child {
    const command = on(runtime, `${ROOT}tests/cluster/fixtures/client.ts`, scenario, url, QUEUE);
    const child = new Child(command, { ALLCORES_SECRET: SECRET, ...env });
    this.#cleanUps.push(() => child.signal());
    return child;
  }

  lines(): string[] {
    return readFileSync(this.log, "utf8").split("\n").slice(0, -1);
  }

  mark(line: string): void {
    appendFileSync(this.log, `${line}\n`);
  }

  /** How many jobs wait for a worker. */
  async waitingJobs(): Promise<number> {
    const [key] = await this.redis.keys("*:prioritized");
    return key ? await this.redis.zcard(key) : 0;
  }

  /** The keys of pools and of their jobs: all but the queue's own. */
  async keysOfPools(): Promise<string[]> {
    return (await this.redis.keys("*")).filter((key) => /:(session|inbox):|:[\da-f]{24}-\d+/.test(key));
  }

  async #stop(): Promise<void> {
    for (const cleanUp of this.#cleanUps.reverse()) await cleanUp();
    this.redis.disconnect();
    await this.server.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** For a state in Redis or in a file, which has no event of its own. */
export async function eventually(holds: () => unknown): Promise<void> {
  const end = performance.now() + 60_000;
  while (!(await holds())) {
    assert.ok(performance.now() < end, `Never came true: ${holds}`);
    await sleep(5);
  }
}

/** A task that logs its name, and then holds its core until the log has the line "go". */
export function gate(name: string, log: string): string {
  const fs = process.getBuiltinModule("node:fs");
  fs.appendFileSync(log, `${name}\n`);
  while (!fs.readFileSync(log, "utf8").split("\n").includes("go")) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  }
  return name;
}

/** A task that logs its name. */
export function note(name: string, log: string): string {
  process.getBuiltinModule("node:fs").appendFileSync(log, `${name}\n`);
  return name;
}

export const range = (length: number): number[] => Array.from({ length }, (_, i) => i);
