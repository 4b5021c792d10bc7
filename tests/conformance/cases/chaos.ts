import assert from "node:assert/strict";
import { type Job, type Pool, TimeoutError, WorkerCrashError } from "../../../mod.ts";
import { EFFORT, SEED, topic } from "../harness.ts";
import { type Board, withBoard } from "../support/board.ts";
import { assertBackTo, census, watchListeners, watchTimers } from "../support/census.ts";
import { aWhile, counter, eventually, range } from "../support/checks.ts";

const { test } = topic("chaos");

const STEPS = 150 * EFFORT;

/** Whole numbers below a bound, the same for the same seed (mulberry32). */
function randomFrom(seed: number): (bound: number) => number {
  let state = seed;
  return (bound) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) % bound;
  };
}

type Fate = "quick" | "nap" | "throw" | "flaky" | "heed" | "hang" | "spin" | "kill once" | "kill";

function taskOn(board: Board) {
  return withBoard(board, function (this: { attempt: number; signal: AbortSignal }, id: number, fate: Fate) {
    if (fate === "throw" || (fate === "flaky" && this.attempt === 1)) throw `failed ${id}`;
    if (fate === "kill" || (fate === "kill once" && board.mark(id) === 1)) process.exit(9);
    if (fate === "nap") return new Promise((resolve) => setTimeout(resolve, id % 5, id * 2));
    if (fate === "heed") return new Promise((resolve) => this.signal.addEventListener("abort", resolve));
    if (fate === "hang") return new Promise(() => {});
    while (fate === "spin");
    return id * 2;
  });
}

/** Whether an item of this fate may end so. One that kills once may do so on its only rerun after another's crash. */
function isRight(id: number, fate: Fate, outcome: PromiseSettledResult<unknown>): boolean {
  const reason = outcome.status === "rejected" ? outcome.reason : undefined;
  if (fate === "throw") return reason === `failed ${id}`;
  if (fate === "heed" || fate === "hang" || fate === "spin") return reason instanceof TimeoutError;
  if (fate === "kill" || (fate === "kill once" && reason))
    return reason instanceof WorkerCrashError && reason.exitCode === 9;
  return outcome.status === "fulfilled" && outcome.value === id * 2;
}

/** Posts one random piece of work for each call. Each checks its own outcome. */
function mixer(pool: Pool, board: Board, signal: AbortSignal, canKill: boolean): () => Promise<unknown> {
  const random = randomFrom(SEED);
  const pick = <T>(...choices: T[]) => choices[random(choices.length)];
  const task = taskOn(board);
  const retry = { maxAttempts: 2, minTimeout: 2 };
  let lastId = 0;
  // Each of these costs a worker, so there are only so many.
  const costly = range(EFFORT).flatMap((): Fate[] =>
    canKill ? ["kill once", "spin", "kill", "hang", "kill once"] : ["hang"],
  );

  const check = async (job: Job<unknown>, verify: (outcome: PromiseSettledResult<unknown>) => void) => {
    const reason = { cancelled: true };
    let isCancelled = false;
    const cancelling =
      random(4) === 0 &&
      aWhile(random(30)).then(() => {
        isCancelled = !job.ready;
        job.cancel(reason);
      });
    const [outcome] = await Promise.allSettled([job]);
    await cancelling;
    if (isCancelled) assert.deepEqual(outcome, { status: "rejected", reason });
    else verify(outcome);
    assert.equal(job.status, outcome.status);
  };

  const postJob = (fate: Fate) => {
    const id = ++lastId;
    const timeout = fate === "heed" || fate === "hang" || fate === "spin" ? 10 : pick(undefined, 120_000);
    const options = { signal, timeout, priority: random(3), retry: fate === "flaky" ? retry : undefined };
    return check(pool.apply(task, [id, fate], options), (outcome) =>
      assert.ok(isRight(id, fate, outcome), `job ${id}, ${fate}: ${Object.values(outcome)}`),
    );
  };

  const postMap = () => {
    const fates = range(random(120)).map(() => (random(8) ? "quick" : pick<Fate>("nap", "throw", "flaky")));
    if (costly.at(-1) === "kill once") fates.splice(random(fates.length + 1), 0, costly.pop() as Fate);
    const ids = fates.map(() => ++lastId);
    const limits = {
      chunkSize: pick(undefined, 1, 16),
      concurrency: pick(undefined, 3),
      maxPending: pick(undefined, 10),
    };
    const mapping = pool.map(task, pick<Iterable<number>>(ids, ids.values()), fates, {
      ...limits,
      signal,
      retry,
      settled: true,
    });
    return check(mapping, (outcome) => {
      assert.equal(outcome.status, "fulfilled");
      const results = outcome.value as PromiseSettledResult<unknown>[];
      assert.equal(results.length, ids.length);
      assert.deepEqual(
        results.filter((result, i) => !isRight(ids[i], fates[i], result)),
        [],
      );
    });
  };

  const postStream = async () => {
    const { seen, numbers } = counter();
    const length = 1 + random(60);
    let id = 0;
    for await (const result of pool.map(task, numbers, {
      args: [pick<Fate>("quick", "nap")],
      maxPending: 20,
      signal,
    })) {
      assert.equal(result, id * 2);
      if (++id === length) break;
    }
    await eventually(() => seen.isClosed);
  };

  return () => {
    if (costly.length > 0 && random(15) === 0) return postJob(costly.pop() as Fate);
    return pick<() => Promise<void>>(
      postMap,
      postStream,
      ...range(3).map(() => () => postJob(pick("quick", "nap", "throw", "flaky", "heed"))),
    )();
  };
}

test(`every job settles rightly, and nothing is left (seed ${SEED})`, async ({ makePool, board, has, defer }) => {
  await makePool({ workers: 1 }).close();
  const before = has("procfs") ? census() : undefined;
  const timers = watchTimers();
  defer(timers.stop);
  const { signal } = new AbortController();
  const listeners = watchListeners(signal);

  const pool = makePool(has("lifecycle") ? { recycleAfter: 500 } : {});
  const post = mixer(pool, board, signal, has("isolation"));
  let steps = 0;
  const client = async () => {
    while (steps++ < STEPS) await post();
  };
  await Promise.all(range(8).map(client));
  await pool.close();

  assert.deepEqual([pool.stats.workers, pool.stats.running, pool.stats.queued, listeners.size], [0, 0, 0, 0]);
  // Inline, the naps of cancelled tasks are timers of this thread.
  await aWhile(10);
  assert.deepEqual([...timers.pending.values()], []);
  if (before) await assertBackTo(before);
});
