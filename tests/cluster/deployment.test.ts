/** The kinds of Redis, and the releases of bullmq and ioredis, that people run. */
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { Child, ONLY_IN_FULL, ROOT } from "./support/child.ts";
import { RedisProxy } from "./support/redis_proxy.ts";
import { freePort } from "./support/redis_server.ts";
import { eventually, gate, QUEUE, Rig, range } from "./support/rig.ts";
import { spawnWorker } from "./support/workers.ts";

const MIXED_OUTPUT = /^4950 TimeoutError AbortError WorkerCrashError$/m;
const docs = readFileSync(`${ROOT}docs/cluster.md`, "utf8");

/** Neither a worker nor a client starts on this Redis, and both say why. */
async function assertRefused(rig: Rig, url: string, reason: RegExp): Promise<void> {
  const worker = spawnWorker(url, QUEUE);
  assert.equal(await worker.ended, 1);
  assert.match(worker.output, reason);
  assert.doesNotMatch(worker.output, /Serving/);
  await assert.rejects(rig.pool({}, { redis: url }).postpone(Math.random), reason);
}

describe("Redis", { concurrency: 3 }, () => {
  test("after a failover both sides leave the old primary, and the work goes on", async (t) => {
    const old = await Rig.start(t, "--repl-diskless-sync-delay", "0");
    const next = await Rig.start(t, "--replicaof", "127.0.0.1", String(old.server.port));
    const address = await RedisProxy.start(t, old.server.port);
    const worker = await old.worker({}, address.url);
    const [pool, idlePool] = [0, 1].map(() => old.pool({}, { redis: address.url }));
    assert.equal(await idlePool.postpone(Math.abs, -1), 1);
    const job = pool.postpone(gate, "ran", old.log);
    await eventually(() => old.lines().length === 1);
    await eventually(async () => (await next.keysOfPools()).length === (await old.keysOfPools()).length);

    // The address moves last, as a DNS name does. No connection is closed from outside.
    await next.redis.replicaof("NO", "ONE");
    await old.redis.replicaof("127.0.0.1", next.server.port);
    await worker.printed(/Lost Redis at .*, which has become a read-only replica/);
    old.mark("go");
    address.targetPort = next.server.port;
    assert.equal(await job, "ran");
    assert.deepEqual(await idlePool.map(Math.abs, range(100)), range(100));
    await worker.printed(/is back/);
    assert.equal(worker.output.match(/Lost Redis/g)?.length, 1);
    // The subscriber has moved too, though it never writes.
    await eventually(async () => (await old.redis.pubsub("CHANNELS")).length === 0);
    await eventually(async () => (await next.redis.pubsub("CHANNELS")).length > 0);
  });

  test("a replica is refused at the start", async (t) => {
    const primary = await Rig.start(t);
    const rig = await Rig.start(t, "--replicaof", "127.0.0.1", String(primary.server.port));
    await assertRefused(rig, rig.server.url, /READONLY.*Give the URL of the primary/);
  });

  test("Redis Cluster is refused, with or without its slots", async (t) => {
    const rig = await Rig.start(t, "--cluster-enabled", "yes", "--cluster-port", String(await freePort()));
    await assertRefused(rig, rig.server.url, /does not support Redis Cluster/);
    await rig.redis.cluster("ADDSLOTS", range(16_384));
    await eventually(async () => /cluster_state:ok/.test(await rig.redis.cluster("INFO")));
    await assertRefused(rig, rig.server.url, /CROSSSLOT.*does not support Redis Cluster/);
  });

  test("the ACL in the docs is enough, and the error for a narrower one gives it", async (t) => {
    const rig = await Rig.start(t);
    const rules = /ACL SETUSER allcores on >\S+ (.*)/.exec(docs)?.[1] ?? assert.fail("The docs show no ACL");
    const url = rig.server.url.replace("//", "//allcores:secret@");
    await rig.redis.acl("SETUSER", "allcores", "on", ">secret", "~other:*", "+@all");
    await assertRefused(rig, url, new RegExp(`NOPERM.*${rules.replace(/[*+]/g, "\\$&")}`));

    await rig.redis.acl("SETUSER", "allcores", "reset", "on", ">secret", ...rules.split(" "));
    await rig.redis.acl("LOG", "RESET");
    const worker = await rig.worker({}, url);
    const pool = rig.pool({}, { redis: url });
    assert.deepEqual(await pool.map(Math.abs, range(100)), range(100));
    const job = pool.postpone(gate, "ran", rig.log);
    await eventually(() => rig.lines().length === 1);
    job.cancel();
    await assert.rejects(job, { name: "AbortError" });
    await pool.close();
    assert.equal(await worker.signal("SIGTERM"), 0);
    assert.deepEqual(await rig.redis.acl("LOG"), []);
  });

  for (const runtime of ["node", "deno", "bun"] as const) {
    test(
      `on ${runtime}, TLS with a private CA works as the error advises`,
      runtime === "node" ? {} : ONLY_IN_FULL,
      async (t) => {
        const { folder } = await Rig.start(t);
        const [ca, caKey, cert, key] = ["ca.pem", "ca.key", "redis.pem", "redis.key"].map((name) => join(folder, name));
        const issue = async (...words: string[]) => {
          const fresh = "req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1".split(" ");
          const openssl = new Child(["openssl", ...fresh, ...words]);
          assert.equal(await openssl.ended, 0, openssl.output);
        };
        await issue("-subj", "/CN=Test CA", "-out", ca, "-keyout", caKey);
        const leaf = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"];
        await issue("-subj", "/CN=redis", "-out", cert, "-keyout", key, "-CA", ca, "-CAkey", caKey, ...leaf);
        const port = String(await freePort());
        const rig = await Rig.start(
          t,
          "--tls-port",
          port,
          "--tls-cert-file",
          cert,
          "--tls-key-file",
          key,
          "--tls-auth-clients",
          "no",
        );
        const url = `rediss://127.0.0.1:${port}`;

        const untrusting = spawnWorker(url, QUEUE, { runtime });
        assert.equal(await untrusting.ended, 1);
        assert.match(untrusting.output, /set NODE_EXTRA_CA_CERTS/);
        const env = { NODE_EXTRA_CA_CERTS: ca };
        await rig.worker({ runtime, env }, url);
        const client = rig.client("map", runtime, env, url);
        assert.equal(await client.ended, 0, client.output);
        assert.match(client.output, /got A,B/);
      },
    );
  }
});

describe("the oldest runtimes", { concurrency: 2, ...ONLY_IN_FULL }, () => {
  for (const runtime of ["old deno", "old bun"] as const) {
    test(`a client and a worker run on ${runtime}`, async (t) => {
      const rig = await Rig.start(t);
      const worker = await rig.worker({ runtime });
      const client = rig.client("mixed", runtime);
      assert.equal(await client.ended, 0, client.output);
      assert.match(client.output, MIXED_OUTPUT);
      assert.equal(await worker.signal("SIGTERM"), 0);
    });
  }
});

describe("peers", { concurrency: 2, ...ONLY_IN_FULL }, () => {
  const older = `${ROOT}tests/cluster/fixtures/peers_5/`;
  const versionIn = (project: string, name: string): string | undefined => {
    const file = join(project, "node_modules", name, "package.json");
    return existsSync(file) ? JSON.parse(readFileSync(file, "utf8")).version : undefined;
  };

  /** The built package in a folder of its own, with these majors of its peers. */
  function install(folder: string, majors: Record<string, number>): void {
    if (!versionIn(older, "bullmq")) {
      const npm = spawnSync("npm ci --ignore-scripts --no-audit --no-fund", { cwd: older, shell: true });
      assert.equal(npm.status, 0, String(npm.stderr));
    }
    cpSync(`${ROOT}dist`, join(folder, "dist"), { recursive: true, filter: (path) => !/dist.types/.test(path) });
    writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
    mkdirSync(join(folder, "node_modules"));
    for (const name of ["acorn", "bullmq", "ioredis"]) {
      const source = join(majors[name] === 5 ? older : ROOT, "node_modules", name);
      symlinkSync(source, join(folder, "node_modules", name), "junction");
      if (name in majors) assert.equal(Number.parseInt(versionIn(folder, name) ?? "", 10), majors[name]);
    }
  }

  // Every other test runs on 6 and 6.
  for (const [bullmq, ioredis] of [
    [5, 5],
    [5, 6],
    [6, 5],
  ]) {
    test(`bullmq ${bullmq} with ioredis ${ioredis} works on either side, and with 6 on the other`, async (t) => {
      const rig = await Rig.start(t);
      install(rig.folder, { bullmq, ioredis });
      const runClient = async () => {
        const client = rig.client("mixed", "node", { ALLCORES_TEST_DIST: join(rig.folder, "dist") });
        assert.equal(await client.ended, 0, client.output);
        assert.match(client.output, MIXED_OUTPUT);
      };
      const worker = await rig.worker({ cli: join(rig.folder, "dist/cli.js") });
      await runClient();
      assert.deepEqual(await rig.pool().map(Math.abs, range(100)), range(100));
      const job = rig.pool().postpone(gate, "ran", rig.log);
      await eventually(() => rig.lines().length === 1);
      await worker.signal("SIGKILL");
      rig.mark("go");
      const heir = await rig.worker({ cli: join(rig.folder, "dist/cli.js") });
      assert.equal(await job, "ran");
      assert.equal(await heir.signal("SIGTERM"), 0);
      assert.doesNotMatch(worker.output, /Error|Refused/);
      await rig.worker();
      await runClient();
    });
  }
});
