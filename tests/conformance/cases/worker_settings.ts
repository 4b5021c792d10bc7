import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { cpuCount, Pool, type PoolOptions, WorkerCrashError } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { failureOf, failureOfKind } from "../support/checks.ts";

const { test, testOnce } = topic("worker settings");

function allowedCpus(): string {
  const status = process.getBuiltinModule("node:fs").readFileSync("/proc/self/status", "utf8");
  return /Cpus_allowed_list:\s*(\S+)/.exec(status)?.[1] ?? "";
}

/** Gives up at about 1 GB, so that a limit which does not hold cannot hurt the machine. */
function hoard(): number {
  const kept: number[][] = [];
  while (kept.length < 2000) kept.push(new Array(65_536).fill(kept.length + 0.5));
  return kept.length;
}

testOnce("by default there is a worker for each core, less leaveFree, and at least one", async () => {
  assert.ok(Number.isInteger(cpuCount()) && cpuCount() >= 1 && cpuCount() <= availableParallelism());
  for (const leaveFree of [undefined, 1, 10_000]) {
    await using pool = new Pool({ backend: "thread", leaveFree });
    assert.equal(pool.stats.workers, Math.max(1, cpuCount() - (leaveFree ?? 0)));
  }
});

test("env is added to the workers' environment alone", ["env"], async ({ makePool }) => {
  const pool = makePool({ workers: 1, env: { ALLCORES_TEST_COLOUR: "teal" } });
  assert.deepEqual(await pool.postpone(() => [process.env.ALLCORES_TEST_COLOUR, process.env.PATH]), [
    "teal",
    process.env.PATH,
  ]);
  assert.equal(process.env.ALLCORES_TEST_COLOUR, undefined);
});

test("cpuIds pins each worker", ["cpuIds"], async ({ makePool }) => {
  const own = allowedCpus().split(/\D/).map(Number);
  const [first, last] = [own[0], own[own.length - 1]];
  assert.deepEqual(await makePool({ cpuIds: [last, [first]] }).broadcast(allowedCpus), [`${last}`, `${first}`]);
});

test("a core that is not there is an error that names cpuIds", ["cpuIds"], async ({ makePool }) => {
  assert.match((await failureOf(makePool({ cpuIds: [99_999] }).postpone(() => 1))).message, /cpuIds.*99999/);
});

test("out of memory fails that job alone", ["maxMemoryMb"], async ({ makePool }) => {
  const pool = makePool({ workers: 1, maxMemoryMb: 64 });
  const [greedy, modest] = [pool.postpone(hoard), pool.postpone(() => new Array(100_000).fill(1).length)];
  assert.match((await failureOfKind(greedy, WorkerCrashError)).message, /memory/i);
  assert.equal(await modest, 100_000);
});

test("an option that the backend cannot honour is refused, with one that can", ["programs"], ({ makePool, has }) => {
  const options: PoolOptions = { env: { A: "1" }, cpuIds: [0, 0], maxMemoryMb: 64 };
  for (const name of ["env", "cpuIds", "maxMemoryMb"] as const) {
    const message = new RegExp(`${name}.*(process|Linux)`, "s");
    if (!has(name)) assert.throws(() => makePool({ [name]: options[name] }), { message });
  }
});

testOnce("auto picks a backend that honours the options", async ({ has }) => {
  await using plain = new Pool({ backend: "auto", workers: 1 });
  assert.equal(await plain.postpone(() => process.pid), process.pid);
  // Native libraries read the process's own environment, which a thread cannot have to itself.
  await using withEnv = new Pool({ backend: "auto", workers: 1, env: { OMP_NUM_THREADS: "1" } });
  const [threads, pid] = await withEnv.postpone(() => [process.env.OMP_NUM_THREADS, process.pid]);
  assert.deepEqual([threads, pid === process.pid], ["1", false]);
  await using limited = new Pool({ backend: "auto", workers: 1, maxMemoryMb: 64 });
  await failureOfKind(limited.postpone(hoard), WorkerCrashError);
  if (!has("procfs")) return;
  const cpu = Number.parseInt(allowedCpus(), 10);
  await using pinned = new Pool({ backend: "auto", workers: 1, cpuIds: [cpu] });
  assert.equal(await pinned.postpone(allowedCpus), `${cpu}`);
});
