import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { inspect } from "node:util";
import { Queue } from "bullmq";
import { cluster } from "../../cluster.ts";
import { Envelopes } from "../../src/cluster/envelope.ts";
import { Keys, Place } from "../../src/cluster/names.ts";
import { plainContext } from "../../src/codec/context.ts";
import { packOne } from "../../src/codec/writer.ts";
import { eventually, gate, note, QUEUE, Rig } from "./support/rig.ts";
import { SECRET, spawnWorker } from "./support/workers.ts";

const keys = new Keys(QUEUE, new Envelopes(SECRET, QUEUE).fingerprint);

/** One core, held by a first job, and a second job that waits in Redis to be meddled with. */
async function withWaitingJob(rig: Rig, post: (pool: ReturnType<Rig["pool"]>) => Promise<string>) {
  const worker = await rig.worker();
  rig
    .pool()
    .postpone(gate, "first", rig.log)
    .catch(() => {});
  await eventually(() => rig.lines().length === 1);
  const second = post(rig.pool());
  const waiting = () => rig.redis.zrange(`${keys.bullPrefix}:${keys.bullQueue}:prioritized`, "0", "-1");
  await eventually(async () => (await waiting()).length === 1);
  const [jobId] = await waiting();
  const [session, number] = jobId.split("-");
  return { worker, second, session, number, jobKey: `${keys.bullPrefix}:${keys.bullQueue}:${jobId}` };
}

/** Changes "genuine" to "altered" in the field that has it, which leaves a well-formed message. */
async function alterField(rig: Rig, key: string): Promise<void> {
  const fields = Object.entries(await rig.redis.hgetallBuffer(key));
  const [field, envelope] = fields.find(([, value]) => value.includes("genuine")) ?? assert.fail("Nothing to alter");
  envelope.write("altered", envelope.indexOf("genuine"));
  await rig.redis.hset(key, field, envelope);
}

describe("what is not signed never runs", { concurrency: 3 }, () => {
  test("altered items", async (t) => {
    const rig = await Rig.start(t);
    const { worker, second, session } = await withWaitingJob(rig, (pool) => pool.postpone(note, "genuine", rig.log));
    await alterField(rig, keys.session(session));
    rig.mark("go");
    assert.equal(await second, "genuine");
    await worker.printed(/Refused chunk:\d+ of .*: it is not signed with this secret/);
    assert.deepEqual(rig.lines(), ["first", "go", "genuine"]);
  });

  test("an altered function", async (t) => {
    const rig = await Rig.start(t);
    const task = (log: string) => {
      process.getBuiltinModule("node:fs").appendFileSync(log, "genuine\n");
      return "done";
    };
    const { worker, second, session } = await withWaitingJob(rig, (pool) => pool.postpone(task, rig.log));
    await alterField(rig, keys.session(session));
    rig.mark("go");
    assert.equal(await second, "done");
    await worker.printed(/Refused definition:\d+ of .*: it is not signed with this secret/);
    assert.deepEqual(rig.lines(), ["first", "go", "genuine"]);
  });

  test("a signed chunk that was moved to another job", async (t) => {
    const rig = await Rig.start(t);
    const { worker, second, session, number } = await withWaitingJob(rig, (pool) =>
      pool.postpone(note, "second", rig.log),
    );
    const key = keys.session(session);
    const [other] = (await rig.redis.keys(keys.session("*"))).filter((each) => each !== key);
    await rig.redis.hset(key, `chunk:${number}`, (await rig.redis.hgetBuffer(other, "chunk:1")) as Buffer);
    rig.mark("go");
    assert.equal(await second, "second");
    await worker.printed(/Refused chunk/);
    assert.deepEqual(rig.lines(), ["first", "go", "second"]);
  });

  for (const [what, change] of [
    ["with a changed signature", (data: string) => data.slice(0, 9) + (data[9] === "A" ? "B" : "A") + data.slice(10)],
    ["that is not JSON", () => "{"],
  ] as const) {
    test(`a job ${what}`, async (t) => {
      const rig = await Rig.start(t);
      const { worker, second, jobKey } = await withWaitingJob(rig, (pool) => pool.postpone(note, "second", rig.log));
      await rig.redis.hset(jobKey, "data", change((await rig.redis.hget(jobKey, "data")) as string));
      rig.mark("go");
      assert.equal(await second, "second");
      await worker.printed(/Refused job .*: it is not signed with this secret/);
      assert.deepEqual(rig.lines(), ["first", "go", "second"]);
    });
  }

  test("jobs that are unsigned, signed with another secret, or in an unknown format", async (t) => {
    const rig = await Rig.start(t);
    const { worker, second, session, number } = await withWaitingJob(rig, (pool) =>
      pool.postpone(note, "second", rig.log),
    );
    // Each points at a real chunk, and comes before that chunk's own job.
    const ticket = { session, job: Number(number) };
    const sealed = (secret: string, id: string) => new Envelopes(secret, QUEUE).seal(Place.ticket(id), [ticket]);
    const queue = new Queue(keys.bullQueue, { connection: rig.redis, prefix: keys.bullPrefix });
    await queue.add("chunk", ticket, { jobId: "unsigned" });
    await queue.add("chunk", sealed("another", "foreign").toString("base64"), { jobId: "foreign" });
    await queue.add("chunk", sealed(SECRET, "future").fill(9, 0, 1).toString("base64"), { jobId: "future" });
    await queue.close();
    rig.mark("go");
    assert.equal(await second, "second");
    await worker.printed(/Refused job unsigned: it is not signed with this secret/);
    await worker.printed(/Refused job foreign: it is not signed with this secret/);
    await worker.printed(
      /Refused job future: it is in message format 9, and this release of allcores reads formats up to 2/,
    );
    assert.deepEqual(rig.lines(), ["first", "go", "second"]);
  });

  test("a result signed with another secret is ignored", async (t) => {
    const rig = await Rig.start(t);
    const { second, session, number } = await withWaitingJob(rig, (pool) => pool.postpone(note, "second", rig.log));
    const job = Number(number);
    const report = [
      { job, worker: "w", host: "h", sequence: 0, ending: { kind: "finished" } },
      { kind: "done", chunk: job, offset: 0, ms: 1, packet: packOne("forged", plainContext(false), "") },
    ];
    await rig.redis.rpush(keys.inbox(session), new Envelopes("another", QUEUE).seal(Place.inbox(session), report));
    rig.mark("go");
    assert.equal(await second, "second");
  });
});

describe("secrets", { concurrency: 3 }, () => {
  test("a wrong secret is an error at the client, and a worker that has one takes no job", async (t) => {
    const rig = await Rig.start(t);
    const stranger = await rig.worker({ env: { ALLCORES_SECRET: "another" } });
    const pool = rig.pool();
    await assert.rejects(pool.postpone(note, "ran", rig.log), /queue "test" .* its workers have a different secret/);
    assert.deepEqual(rig.lines(), []);
    await rig.worker();
    assert.deepEqual(await pool.map((x) => -x, [1, 2, 3]), [-1, -2, -3]);
    assert.doesNotMatch(stranger.output, /Refused/);
  });

  test("workers of another format are an error at the client", async (t) => {
    const rig = await Rig.start(t);
    await rig.redis.zadd(keys.workers, Date.now() + 600_000, Buffer.alloc(64, 9).toString("base64"));
    await assert.rejects(rig.pool().postpone(Math.random), /use message format 9, and this program uses format 1/);
  });

  test("no secret, no start", async () => {
    assert.throws(() => cluster({ redis: "redis://127.0.0.1:1", secret: "" }), /it has no secret/);
    const worker = spawnWorker("redis://127.0.0.1:1", QUEUE, { env: { ALLCORES_SECRET: undefined } });
    assert.equal(await worker.ended, 1);
    assert.match(worker.output, /it has no secret.*ALLCORES_SECRET/);
  });

  test("neither the secret nor a password shows in logs, errors, Redis or a task's environment", async (t) => {
    const password = "hunter2/p@ss";
    const rig = await Rig.start(t, "--requirepass", password);
    const urlWith = (text: string) => `redis://:${encodeURIComponent(text)}@127.0.0.1:${rig.server.port}`;
    const worker = await rig.worker({ env: { ALLCORES_REDIS: urlWith(password) } }, urlWith(password));
    const pool = rig.pool({}, { redis: urlWith(password) });
    const env = await pool.postpone(() => JSON.stringify(process.env));
    rig.redis.options.password = password;
    const stored = await Promise.all(
      (await rig.redis.keys("*")).map(async (key) => key + (await rig.redis.dumpBuffer(key))),
    );

    const refused = await rig
      .pool({}, { redis: urlWith("hunter2-wrong") })
      .postpone(Math.random)
      .catch((error) => error);
    assert.match(refused.message, /Cannot connect to Redis at redis:\/\/127\.0\.0\.1:\d+: WRONGPASS.*right password/);
    const lockedOut = spawnWorker(urlWith("hunter2-wrong"), QUEUE);
    assert.equal(await lockedOut.ended, 1);
    assert.match(lockedOut.output, /WRONGPASS/);
    const malformed = spawnWorker("redis://:hunter2@", QUEUE);
    assert.equal(await malformed.ended, 1);
    await rig.server.halt();
    await worker.printed(/Lost Redis/);

    const backend = cluster({ redis: urlWith(password), secret: SECRET });
    const shown = inspect([env, stored, refused, pool, backend], {
      depth: 20,
      showHidden: true,
      maxStringLength: null,
    });
    for (const text of [shown, worker.output, lockedOut.output, malformed.output]) {
      assert.ok(!text.includes("hunter2") && !text.includes(SECRET), text);
    }
  });
});
