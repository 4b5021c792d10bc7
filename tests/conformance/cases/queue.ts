/** What a waiting job costs, `maxQueued` and `minWorkers`. */
import assert from "node:assert/strict";
import { type Job, Pool, QueueFullError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { withBoard } from "../support/board.ts";
import { aWhile, eventually, failureOfKind, range } from "../support/checks.ts";
import { liveBytes } from "../support/memory.ts";
import { held, lifeOf, marking, newLife } from "../support/tasks.ts";

const { test, testOnce } = topic("the queue");

const JOBS = 10_000;
const [plus, minus] = [(x: number) => x + 1, (x: number) => x - 1];

const KINDS_OF_JOB: Record<string, (pool: Pool, x: number) => Job<number>> = {
  "of one function": (pool, x) => pool.postpone(plus, x),
  "of two functions in turn": (pool, x) => pool.postpone(x % 2 ? plus : minus, x),
  "of a new closure each": (pool, x) => pool.postpone((n) => n + 1, x),
  "made by apply": (pool, x) => pool.apply(plus, [x]),
  "with a scope": (pool, x) => {
    const step = Math.sign(x + 1);
    return pool.apply((n) => n + step, [x], { scope: () => [step] });
  },
  "with options": (pool, x) => pool.apply(plus, [x], { timeout: 60_000, priority: x % 3, retry: 2 }),
};

for (const [name, post] of Object.entries(KINDS_OF_JOB)) {
  testOnce(`a waiting job ${name} takes under 1 KB`, async ({ defer }) => {
    const pool = new Pool({ workers: 1 });
    defer(() => pool.terminate());
    await post(pool, 0);
    pool.pause();
    const before = await liveBytes();
    const jobs = range(JOBS).map((x) => post(pool, x));
    const bytesEach = ((await liveBytes()) - before) / JOBS;
    assert.equal(pool.stats.queued, jobs.length);
    assert.ok(bytesEach < 1024, `Each takes ${Math.round(bytesEach)} bytes`);
  });
}

test("a job past maxQueued rejects at once and never runs", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, maxQueued: 3 });
  const note = marking<number>(board);
  pool.pause();
  const jobs = range(6).map((x) => (x % 2 ? pool.postpone(note, x) : pool.apply(note, [x], { priority: x })));
  assert.deepEqual(
    jobs.map(({ status }) => status),
    ["pending", "pending", "pending", "rejected", "rejected", "rejected"],
  );
  for (const job of jobs.slice(3)) {
    const error = await failureOfKind(job, QueueFullError);
    assert.equal(error.name, "QueueFullError");
    assert.match(error.message, /maxQueued.*\b3\b|\b3\b.*maxQueued/s);
  }
  assert.equal(pool.stats.queued, 3);
  pool.resume();
  assert.deepEqual(await Promise.all(jobs.slice(0, 3)), [0, 1, 2]);
  assert.equal(await pool.postpone(note, 6), 6);
  assert.deepEqual(board.lines().sort(), ["0", "1", "2", "6"]);
});

test("maxQueued counts neither running jobs nor cancelled ones", async ({ makePool, board }) => {
  const pool = makePool({ workers: 1, concurrencyPerWorker: 1, maxQueued: 2 });
  const post = (name: string) => pool.postpone(held(board), name);
  const running = post("running");
  await board.until("running");
  await eventually(() => pool.stats.running === 1);
  const [cancelled, waiting] = [post("cancelled"), post("waiting")];
  await failureOfKind(post("refused"), QueueFullError);
  cancelled.cancel();
  const inItsPlace = post("in its place");
  await failureOfKind(post("refused"), QueueFullError);
  board.mark("go");
  assert.deepEqual(await Promise.all([running, waiting, inItsPlace]), ["running", "waiting", "in its place"]);
  assert.equal(board.count("refused"), 0);
});

test("a job that maxQueued has let in is not refused at its retry", async ({ makePool }) => {
  const pool = makePool({ workers: 1, maxQueued: 1 });
  function worksOnSecond(this: { attempt: number }) {
    return this.attempt === 1 ? Promise.reject("first") : "second";
  }
  const others: Promise<unknown>[] = [];
  const fillQueue = () => others.push(...range(3).map(() => pool.postpone(() => {}).catch(() => {}))) > 0;
  assert.equal(await pool.apply(worksOnSecond, [], { retry: { minTimeout: 1, isRetriable: fillQueue } }), "second");
  await Promise.all(others);
});

test("a map may have more items than maxQueued", async ({ makePool }) => {
  assert.deepEqual(await makePool({ workers: 1, maxQueued: 2 }).map((x) => x, range(500)), range(500));
});

test("idleTimeout leaves minWorkers running, with their state", ["lifecycle"], async ({ makePool, board }) => {
  const exit = withBoard(board, () => board.mark("exit"));
  const pool = makePool({ workers: 3, minWorkers: 1, idleTimeout: 10, init: newLife, exit });
  await board.until("exit", 2);
  await eventually(() => pool.stats.workers === 1);
  await aWhile();
  assert.deepEqual([pool.stats.workers, board.count("exit")], [1, 2]);

  const life = await lifeOf(pool);
  await aWhile();
  assert.equal(await lifeOf(pool), life);
  assert.equal((await pool.broadcast(() => {})).length, 3);
  await eventually(() => pool.stats.workers === 1);
  await pool.close();
  assert.equal(pool.stats.workers, 0);
});

test("minWorkers as high as workers ends none", ["lifecycle"], async ({ makePool }) => {
  const pool = makePool({ minWorkers: 2, idleTimeout: 1, init: newLife });
  const lives = () =>
    pool.broadcast(function () {
      return this.state.life;
    });
  const before = await lives();
  await aWhile();
  assert.deepEqual(await lives(), before);
});
