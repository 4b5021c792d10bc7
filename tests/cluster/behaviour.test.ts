/** What a cluster does its own way. All that it shares with local backends is in the conformance suite. */
import assert from "node:assert/strict";
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { cluster } from "../../cluster.ts";
import { startDashboard } from "../../dashboard.ts";
import { Pool, TimeoutError, WorkerCrashError, workerModule } from "../../mod.ts";
import { pathUnder } from "../../src/cluster/root_folder.ts";
import { Child, ONLY_IN_FULL, on, ROOT } from "./support/child.ts";
import { RedisProxy } from "./support/redis_proxy.ts";
import { freePort } from "./support/redis_server.ts";
import { eventually, gate, note, QUEUE, Rig, range } from "./support/rig.ts";
import { CLI, SECRET, spawnWorker } from "./support/workers.ts";

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

describe("pools", { concurrency: 3 }, () => {
  test("two pools share a core, each with its own shared, init and env", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const tell = (name: string) =>
      rig.pool({ shared: name, env: { POOL: name }, init: () => ({ calls: 0 }) }).map(
        function () {
          return `${this.shared} ${process.env.POOL} ${++this.state.calls}`;
        },
        [0, 0],
      );
    assert.deepEqual(await Promise.all([tell("a"), tell("b")]), [
      ["a a 1", "a a 2"],
      ["b b 1", "b b 2"],
    ]);
  });

  test("an init that throws, exits or overruns fails the waiting jobs", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const throws = () => {
      throw new RangeError("no database");
    };
    await assert.rejects(rig.pool({ init: throws }).postpone(Math.random), /no database/);
    await assert.rejects(
      rig.pool({ init: () => process.exit(7) }).postpone(Math.random),
      /in init: it exited with code 7/,
    );
    const hangs = () => new Promise(() => {});
    await assert.rejects(rig.pool({ init: hangs, initTimeout: 50 }).postpone(Math.random), TimeoutError);
    assert.equal(await rig.pool().postpone(Math.abs, -1), 1);
  });

  test("priority holds between pools", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const jobs = [rig.pool().postpone(gate, "first", rig.log)];
    await eventually(() => rig.lines().length === 1);
    for (const priority of [-1, 0, 1e9]) jobs.push(rig.pool().apply(note, [String(priority), rig.log], { priority }));
    await eventually(async () => (await rig.waitingJobs()) === 3);
    rig.mark("go");
    await Promise.all(jobs);
    assert.deepEqual(rig.lines(), ["first", "go", "1000000000", "0", "-1"]);
  });

  test("a crash fails no item that shared its process", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    // Item 3 crashes once all eight are awaiting. Until it has, the others never return.
    const task = async (x: number, log: string) => {
      const fs = process.getBuiltinModule("node:fs");
      const lines = () => fs.readFileSync(log, "utf8").split("\n").slice(0, -1);
      fs.appendFileSync(log, `${x}\n`);
      if (x !== 3) return lines().includes("crash") ? x : await new Promise<number>(() => {});
      while (lines().length < 8) await new Promise((resolve) => setTimeout(resolve, 5));
      fs.appendFileSync(log, "crash\n");
      return process.exit(9);
    };
    const outcomes = await rig.pool().map(task, range(8), { settled: true, args: [rig.log] });
    const failures = outcomes.filter((outcome) => outcome.status === "rejected");
    assert.deepEqual(
      failures.map(({ index }) => index),
      [3],
    );
    assert.ok(failures[0].reason instanceof WorkerCrashError && failures[0].reason.exitCode === 9);
  });

  test("a job that is cancelled while it waits in Redis never runs", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const first = rig.pool().postpone(gate, "first", rig.log);
    await eventually(() => rig.lines().length === 1);
    const pool = rig.pool();
    const [cancelled, kept] = ["cancelled", "kept"].map((name) => pool.postpone(note, name, rig.log));
    await eventually(async () => (await rig.waitingJobs()) > 0);
    cancelled.cancel();
    await assert.rejects(cancelled, { name: "AbortError" });
    rig.mark("go");
    await Promise.all([first, kept]);
    assert.deepEqual(rig.lines(), ["first", "go", "kept"]);
  });

  test("pause() takes a waiting job out of Redis, and resume() runs it once", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const first = rig.pool().postpone(gate, "first", rig.log);
    await eventually(() => rig.lines().length === 1);
    const pool = rig.pool();
    const paused = pool.postpone(note, "paused", rig.log);
    await eventually(async () => (await rig.waitingJobs()) === 1);
    pool.pause();
    await eventually(async () => (await rig.waitingJobs()) === 0);
    rig.mark("go");
    await first;
    await rig.pool().postpone(note, "later", rig.log);
    pool.resume();
    await paused;
    assert.deepEqual(rig.lines(), ["first", "go", "later", "paused"]);
  });

  test("pause() stops a chunk that a worker has begun", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const backend = cluster({ redis: rig.server.url, secret: SECRET, queue: QUEUE });
    const heard: string[] = [];
    const { start } = backend;
    backend.start = (spec, events) =>
      start(spec, {
        ...events,
        messages: (list) => heard.push(...list.map(({ kind }) => kind)) && events.messages(list),
      });
    const pool = new Pool({ backend, concurrencyPerWorker: 1 });
    t.after(() => pool.terminate());
    const task = async (name: string, log: string) => {
      const fs = process.getBuiltinModule("node:fs");
      fs.appendFileSync(log, `${name}\n`);
      while (!fs.readFileSync(log, "utf8").includes("go")) await new Promise((resolve) => setTimeout(resolve, 5));
    };
    const mapping = pool.map(task, ["a", "b", "c"], { args: [rig.log], chunkSize: 3 });
    await eventually(() => rig.lines().length === 1);
    pool.pause();
    await eventually(() => heard.includes("returned"));
    rig.mark("go");
    await eventually(() => heard.includes("done"));
    rig.mark("resumed");
    pool.resume();
    await mapping;
    assert.deepEqual(rig.lines(), ["a", "go", "resumed", "b", "c"]);
  });

  test("what cannot work is refused by name", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const options = {
      exit: () => 0,
      recycleAfter: 1,
      idleTimeout: 1,
      cpuIds: [0],
      leaveFree: 1,
      workers: 2,
      minWorkers: 1,
    };
    for (const [name, value] of Object.entries(options)) {
      assert.throws(() => rig.pool({ [name]: value }), new RegExp(`${name}.*cluster`));
    }
    const pool = rig.pool();
    assert.throws(() => pool.map(Math.abs, [1], { worker: 0 }), /worker.*whichever core/);
    assert.throws(() => pool.broadcast(Math.random), /broadcast.*Use init/);
    await assert.rejects(pool.postpone(String, new SharedArrayBuffer(1)), /SharedArrayBuffer/);
  });

  test("bad options are named", () => {
    const good = { redis: "redis://127.0.0.1:1", secret: SECRET };
    for (const redis of [
      "127.0.0.1:6379",
      "http://127.0.0.1",
      "redis://",
      "redis://127.0.0.1/x",
      "redis://:%@127.0.0.1",
    ]) {
      assert.throws(() => cluster({ ...good, redis }), /redis must be a URL such as/);
    }
    assert.throws(() => cluster({ ...good, queue: "a:b" }), /queue must be .* "a:b"/);
    assert.throws(() => cluster({ ...good, qeue: "a" } as never), /"qeue" is not one of its options/);
    const backend = cluster(good);
    new Pool({ backend });
    assert.throws(() => new Pool({ backend }), /Call cluster\(\) for each/);
  });

  test("a chunk holds 40 round trips of work when Redis is far away", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const { url } = await RedisProxy.start(t, rig.server.port, { delayMs: 26 });
    const backend = cluster({ redis: url, secret: SECRET, queue: QUEUE });
    const pool = new Pool({ backend });
    t.after(() => pool.terminate());
    assert.equal(await pool.postpone(Math.abs, -1), 1);
    const { chunkMs = 0 } = backend;
    assert.ok(chunkMs >= 1000 && chunkMs <= 2000, `${chunkMs} ms`);
  });

  test("a chunk holds 2 ms of work for each core in the cluster", async (t) => {
    const rig = await Rig.start(t);
    // A core starts its process only when it gets a chunk. Round trips alone never ask for more than 2,000 ms.
    await rig.worker({ cores: 1100 });
    const backend = cluster({ redis: rig.server.url, secret: SECRET, queue: QUEUE });
    const pool = new Pool({ backend });
    t.after(() => pool.terminate());
    assert.equal(await pool.postpone(Math.abs, -1), 1);
    assert.equal(backend.chunkMs, 2200);
  });

  test("insights and the dashboard see the work", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker({ cores: 2 });
    const dashboard = await startDashboard({ port: 0 });
    t.after(() => dashboard.close());
    const pool = rig.pool({ insights: true, name: "far away" });
    await pool.map(Math.sqrt, range(500), { name: "roots" });
    const { workers } = pool.insights();
    assert.equal(
      workers.reduce((sum, { completed }) => sum + completed, 0),
      500,
    );
    const state = async () => (await fetch(new URL("state", dashboard.url))).text();
    await eventually(async () => /far away.*"cluster".*roots/s.test(await state()));
  });
});

describe("modules", { concurrency: 3 }, () => {
  for (const runtime of ["node", "deno", "bun"] as const) {
    test(`a worker on ${runtime} loads its own copy, and names one that it lacks`, async (t) => {
      const rig = await Rig.start(t);
      const [here, there] = ["here", "there"].map((name) => join(rig.folder, name));
      for (const folder of [here, there]) {
        mkdirSync(join(folder, "lib"), { recursive: true });
        writeFileSync(join(folder, "lib/where.mjs"), `export const where = () => ${JSON.stringify(folder)};`);
      }
      const main =
        'export const run = async (pool) => await pool.postpone(async () => (await import("./lib/where.mjs")).where());';
      writeFileSync(join(here, "main.mjs"), main);
      const plain = `import { where } from "./lib/where.mjs";
        import { where as missing } from "./lib/only_here.mjs";
        function twice() { return [where(), where()]; }
        export async function run(pool) {
          console.log(String(await pool.postpone(() => twice())));
          await pool.postpone(() => missing()).catch((error) => console.log(error.message));
        }`;
      writeFileSync(join(here, "plain.mjs"), plain);
      writeFileSync(join(here, "lib/only_here.mjs"), "export const where = () => 0;");
      await rig.worker({ runtime, cwd: there });
      const pool = rig.pool({}, { root: here });
      const urlOf = (file: string) => pathToFileURL(join(here, file));
      const moduleAt = (file: string) => workerModule<{ where(): string }>(urlOf(file));

      assert.equal(await pool.postpone(moduleAt("lib/where.mjs").where), there);
      assert.equal(await (await import(urlOf("main.mjs").href)).run(pool), there);
      // Code comes along only from files that are older than the program, so this part needs a new one.
      const client = rig.client("plain.mjs", runtime, { ALLCORES_TEST_ROOT: here });
      assert.equal(await client.ended, 0, client.output);
      assert.ok(client.output.startsWith(`${there},${there}\n`), client.output);
      assert.match(client.output, /Cannot load a module on the cluster worker .*only_here/s);
      await assert.rejects(
        pool.postpone(moduleAt("lib/only_here.mjs").where),
        /Cannot load a module on the cluster worker .*there\/lib\/only_here\.mjs.*Copy the project/s,
      );
    });
  }
});

describe("roots", () => {
  test("a root or a module that is reached through a link is still found under the worker's folder", async (t) => {
    const rig = await Rig.start(t);
    const [here, there, link] = ["here", "there", "link"].map((name) => join(rig.folder, name));
    for (const folder of [here, there]) {
      mkdirSync(folder);
      writeFileSync(join(folder, "where.mjs"), `export const where = () => ${JSON.stringify(folder)};`);
    }
    symlinkSync(here, link, "junction");
    await rig.worker({ cwd: there });
    for (const [root, folder] of [
      [link, here],
      [here, link],
    ]) {
      const { where } = workerModule<{ where(): string }>(pathToFileURL(join(folder, "where.mjs")));
      assert.equal(await rig.pool({}, { root }).postpone(where), there);
    }
  });

  test("case counts except on a Windows drive, and escapes never do", () => {
    assert.equal(pathUnder("file:///c:/Work/app/", "file:///C:/work/app/Lib/a.js"), "./Lib/a.js");
    assert.equal(pathUnder("file:///c%3A/app/", "file:///C:/app/a.js"), "./a.js");
    assert.equal(pathUnder("file:///C:/app/", "file:///D:/app/a.js"), undefined);
    assert.equal(pathUnder("file:///srv/%7Eapp/", "file:///srv/~app/a%20b.js"), "./a%20b.js");
    assert.equal(pathUnder("file:///srv/App/", "file:///srv/app/a.js"), undefined);
    assert.equal(pathUnder("file:///srv/app/", "file:///srv/app2/a.js"), undefined);
  });
});

describe("keys", { concurrency: 3 }, () => {
  test("a scope is stored once, a finished map leaves nothing of its own, and a closed pool nothing at all", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker({ cores: 2 });
    const pool = rig.pool();
    const table = new Uint8Array(2 ** 21).fill(3);
    const results = await pool.map((i) => table[i], range(100), { chunkSize: 1, scope: () => [table] });
    assert.deepEqual(results, Array(100).fill(3));
    const stats = await rig.redis.info("stats");
    for (const way of ["input", "output"]) {
      const bytes = Number(new RegExp(`total_net_${way}_bytes:(\\d+)`).exec(stats)?.[1]);
      assert.ok(bytes > table.length && bytes < 2 * table.length, `${bytes} bytes of ${way}`);
    }
    await eventually(async () => (await rig.keysOfPools()).length === 1);
    const [session] = await rig.keysOfPools();
    await eventually(async () => (await rig.redis.hkeys(session)).every((field) => !field.startsWith("chunk")));
    await eventually(async () => Buffer.concat(await rig.redis.hvalsBuffer(session)).length < 2000);
    await pool.close();
    assert.deepEqual(await rig.keysOfPools(), []);
  });

  test("a cancelled map stops on the worker and leaves nothing of its own", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const spin = (_: number, log: string) => {
      process.getBuiltinModule("node:fs").appendFileSync(log, `${process.pid}\n`);
      for (;;);
    };
    const mapping = rig.pool().map(spin, range(100), { args: [rig.log] });
    await eventually(() => rig.lines().length === 1);
    mapping.cancel();
    await assert.rejects(mapping, { name: "AbortError" });
    await eventually(() => !isAlive(Number(rig.lines()[0])));
    await eventually(async () => (await rig.keysOfPools()).length === 1);
    const fields = await rig.redis.hkeys((await rig.keysOfPools())[0]);
    assert.deepEqual(
      fields.filter((field) => /^(chunk|aborts)/.test(field)),
      [],
    );
    assert.equal(rig.lines().length, 1);
  });

  test("a job that expired with its client is dropped by the next worker", async (t) => {
    const rig = await Rig.start(t);
    await (await rig.worker()).signal("SIGKILL");
    const client = rig.client("map");
    await eventually(async () => (await rig.waitingJobs()) === 1);
    const expire = async (key: string) => (await rig.redis.pttl(key)) > 0;
    await eventually(async () => (await Promise.all((await rig.keysOfPools()).map(expire))).every(Boolean));
    await client.signal("SIGKILL");
    await rig.redis.del(await rig.keysOfPools());
    const worker = await rig.worker();
    await eventually(async () => (await rig.waitingJobs()) === 0 && (await rig.keysOfPools()).length === 0);
    assert.doesNotMatch(worker.output, /Refused|Error/);
  });

  test("a dead client's keys expire, and then its work stops", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const client = rig.client("endless");
    const pid = Number((await client.printed(/spinning in (\d+)/))[1]);
    await client.signal("SIGKILL");
    const keys = await rig.keysOfPools();
    assert.ok(keys.length >= 2);
    for (const key of keys) {
      const left = await rig.redis.pttl(key);
      assert.ok(left > 0 && left <= 60_000, `${key} has ${left} ms left`);
    }
    // Their minute passes.
    await rig.redis.del(keys);
    await eventually(() => !isAlive(pid));
    assert.equal(await rig.pool().postpone(Math.abs, -1), 1);
    await eventually(async () =>
      (await rig.keysOfPools()).every((key) => !key.includes(keys[0].match(/[\da-f]{24}/)?.[0] as string)),
    );
  });
});

describe("programs", { concurrency: 3 }, () => {
  for (const runtime of ["node", "deno", "bun"] as const) {
    test(
      `a client on ${runtime} says what it waits for, shows output and progress, and ends by itself`,
      runtime === "node" ? {} : ONLY_IN_FULL,
      async (t) => {
        const rig = await Rig.start(t);
        const client = rig.client("map", runtime);
        await client.printed(/waiting for a worker on queue "test" at redis:.* allcores worker --redis/);
        await rig.worker();
        assert.equal(await client.ended, 0, client.output);
        assert.match(client.output, /working on a.*working on b.*done 2.*got A,B/s);
      },
    );
  }

  test("an idle client ends by itself though Redis is away", async (t) => {
    const rig = await Rig.start(t);
    const worker = await rig.worker();
    const client = rig.client("outlive redis");
    await client.printed(/idle/);
    await rig.server.halt();
    await worker.printed(/Lost Redis/);
    assert.equal(await client.signal("SIGTERM"), 0);
  });

  test("Redis unreachable at the start is an error, and later work tries again", async (t) => {
    const rig = await Rig.start(t);
    await rig.server.halt();
    const pool = rig.pool();
    await assert.rejects(pool.map(Math.abs, [-1]), /Cannot connect to Redis at redis:.*ECONNREFUSED.*Check that Redis/);
    const worker = spawnWorker(rig.server.url, QUEUE);
    assert.equal(await worker.ended, 1);
    assert.match(worker.output, /^Cannot connect to Redis at redis:.*ECONNREFUSED/);
    await rig.server.resume();
    await rig.worker();
    assert.deepEqual(await pool.map(Math.abs, [-1]), [1]);
  });

  test("so is a server that never answers", ONLY_IN_FULL, async (t) => {
    const silent = createServer((socket) => socket.resume());
    await new Promise<void>((resolve) => silent.listen(0, "127.0.0.1", resolve));
    t.after(() => silent.close());
    const redis = `redis://127.0.0.1:${(silent.address() as AddressInfo).port}`;
    await assert.rejects(
      new Pool({ backend: cluster({ redis, secret: SECRET }) }).postpone(Math.random),
      /no answer in 5 s/,
    );
  });

  test("but a program that blocks its thread while it connects is not", ONLY_IN_FULL, async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const client = rig.client("block");
    assert.equal(await client.ended, 0, client.output);
  });

  test("a full Redis is an error", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    await rig.redis.config("SET", "maxmemory", "1");
    await assert.rejects(rig.pool().postpone(Math.random), /Cannot use Redis at .*OOM/);
  });

  test("without bullmq and ioredis, the client and the worker say what to install", async (t) => {
    const { folder } = await Rig.start(t);
    cpSync(`${ROOT}dist`, folder, { recursive: true });
    const redis = `redis://127.0.0.1:${await freePort()}`;
    const main = `import { Pool } from "./mod.js"; import { cluster } from "./cluster.js";
      await new Pool({ backend: cluster({ redis: "${redis}" }) }).postpone(Math.random);`;
    writeFileSync(join(folder, "main.js"), main);
    writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
    for (const command of [on("node", "main.js"), on("node", "cli.js", "worker", "--redis", redis)]) {
      const program = new Child(command, { ALLCORES_SECRET: SECRET }, folder);
      assert.equal(await program.ended, 1);
      assert.match(program.output, /npm install bullmq ioredis/);
    }
  });

  test("the command explains itself and its mistakes", async () => {
    const cases: [string[], number, RegExp][] = [
      [["--help"], 0, /worker .*\n.*dashboard/],
      [[], 1, /first word must be a command/],
      [["worker", "--help"], 0, /Usage: allcores worker --redis URL/],
      [["dashboard", "--help"], 0, /Usage: allcores dashboard/],
      [["worker"], 1, /it needs --redis/],
      [["worker", "--redis"], 1, /--redis needs a value/],
      [["worker", "--secret=x"], 1, /no option "--secret"/],
      [["worker", "--redis=redis://127.0.0.1:1", "--workers", "0"], 1, /--workers must be a whole number/],
    ];
    for (const [args, status, message] of cases) {
      const program = new Child(on("node", CLI, ...args));
      assert.equal(await program.ended, status);
      assert.match(program.output, message);
    }
  });

  test("the demo runs and ends", ONLY_IN_FULL, async () => {
    const demo = new Child(on("node", "examples/cluster_demo.ts"));
    assert.equal(await demo.ended, 0, demo.output);
    assert.match(demo.output, /1,270,607 primes/);
  });
});
