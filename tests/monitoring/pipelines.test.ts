/** Progress, insights and the dashboard, for pipelines, files of lines and streams. */
import assert from "node:assert/strict";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { type TestContext, test } from "node:test";
import { gzipSync } from "node:zlib";
import { formatInsights, lines, Pool, type Progress, range } from "../../mod.ts";
import { parseReport } from "../../src/dashboard/parse_report.ts";
import { recordProcess } from "../../src/dashboard/process_recorder.ts";
import { holdLastLine, LINES, writeLines } from "./lines_file.ts";

function poolFor(t: TestContext, options = {}): Pool {
  const pool = new Pool({ workers: 2, ...options });
  t.after(() => pool.terminate());
  return pool;
}

/** Gives the pool's part of the report, as a dashboard in another process receives it. */
function recordFor(t: TestContext, name: string) {
  const recording = recordProcess();
  t.after(recording.release);
  return () => parseReport(JSON.stringify(recording.report())).pools.find((pool) => pool.name === name);
}

test("a pipeline's progress counts the items that go in, not the values that come out", async (t) => {
  const pool = poolFor(t);
  let last: Progress | undefined;
  const progress = (now: Progress) => {
    last = now;
  };
  const source = () => pool.parallel(range(10_000), { progress });
  for (const end of [
    () =>
      source()
        .filter((x) => x % 100 === 0)
        .toArray(),
    () =>
      source()
        .flatMap((x) => [x, x, x])
        .toArray(),
    () => source().sum(),
  ]) {
    last = undefined;
    await end();
    assert.deepEqual([last?.done, last?.total, last?.failed, last?.eta], [10_000, 10_000, 0, 0], String(end));
  }
});

test("a pipeline that stops early gets a final call, and the dashboard shows it as done", async (t) => {
  const report = recordFor(t, "early");
  const calls: Progress[] = [];
  const pipeline = poolFor(t, { name: "early" }).parallel(range(1e12), { progress: (now) => calls.push(now) });
  assert.equal(await pipeline.find((x) => x === 500), 500);
  const { done, total, eta } = calls.at(-1);
  assert.ok(done > 500 && done < 1e12, `${done} are done`);
  assert.deepEqual([total, eta], [1e12, undefined]);
  assert.equal(report().tasks[0].state, "done");
});

for (const [name, start] of Object.entries({
  pipeline: (pool, file, step, options) => pool.parallel(lines(file), options).map(step).count(),
  map: (pool, file, step, options) => pool.map(step, lines(file), options),
})) {
  test(`a ${name} over a file shows its progress by bytes, to a callback and on the dashboard`, async (t) => {
    const report = recordFor(t, name);
    const file = writeLines(t);
    const { size } = statSync(file);
    const { step, scope, release } = holdLastLine();
    const partway = Promise.withResolvers<Progress>();
    let last: Progress | undefined;
    const progress = (now: Progress) => {
      last = now;
      if (now.done > 0) partway.resolve(now);
    };
    const job = start(poolFor(t, { name }), file, step, { scope, progress });

    const { bytes, total, eta } = await partway.promise;
    const shown = report().tasks[0];
    release();
    await job;
    assert.deepEqual([bytes?.total, total], [size, undefined]);
    assert.ok(bytes.done > 0 && bytes.done < size && eta > 0, `${bytes.done} bytes, ${eta} ms to go`);
    assert.deepEqual([shown.state, shown.bytes?.total], ["running", size]);
    assert.deepEqual([last.done, last.bytes, last.eta], [LINES, { done: size, total: size }, 0]);
    assert.deepEqual([report().tasks[0].done, report().tasks[0].bytes], [LINES, { done: size, total: size }]);
  });
}

test("the last line for a file has its count of lines and 100%, also when it is compressed", async (t) => {
  const pool = poolFor(t);
  const file = writeLines(t);
  writeFileSync(`${file}.gz`, gzipSync(readFileSync(file)));
  for (const source of [file, `${file}.gz`]) {
    let printed = "";
    const write = (more: string) => (printed += more);
    await pool.parallel(lines(source), { name: "reading", progress: { stream: { write } } }).count();
    assert.match(printed, /^reading: 200,000\b.*\(100%\).* in \S+\n$/m, source);
  }
});

test("insights count a pipeline's items, and name its slowest", async (t) => {
  const pool = poolFor(t, { insights: true });
  await pool
    .parallel(range(100, 120), { name: "uneven" })
    .map((x) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, x === 107 ? 500 : 2))
    .count();
  const { totals, slowest } = pool.insights();
  assert.equal(totals.completed, 20);
  assert.deepEqual([slowest[0].name, slowest[0].index, slowest[0].args], ["uneven", 7, "107"]);
  assert.ok(totals.workMs >= 450 && slowest[0].ms >= 450, formatInsights(pool.insights()));
});

test("over a file, insights count and time its blocks, and stats count its lines", async (t) => {
  const pool = poolFor(t, { insights: true });
  await pool
    .parallel(lines(writeLines(t)))
    .map(Number)
    .sum();
  const { totals, runTime } = pool.insights();
  assert.ok(totals.completed > 1 && totals.completed < LINES / 10, `${totals.completed} blocks`);
  assert.equal(pool.stats.completed, LINES);
  assert.ok(totals.workMs > 0 && runTime.mean > 0);
  assert.doesNotMatch(formatInsights(pool.insights()), /NaN|undefined|Infinity/);
});

test("the dashboard shows where a pipeline was started, and which item failed", async (t) => {
  const report = recordFor(t, "failing");
  const pipeline = poolFor(t, { name: "failing" }).parallel(["1", "2", "{"], { name: "parsing" });
  await assert.rejects(pipeline.map((json) => JSON.parse(json)).sum());
  const { tasks, failures } = report();
  assert.deepEqual([tasks[0].name, tasks[0].state, tasks[0].failed], ["parsing", "failed", 1]);
  assert.match(tasks[0].site, /pipelines\.test\.ts:\d+:\d+$/);
  assert.deepEqual([failures.length, failures[0].task, failures[0].index], [1, "parsing", 2]);
  assert.match(failures[0].message, /^SyntaxError/);
});

test("a stream is one job under its generator's name, on the dashboard and in insights", async (t) => {
  const report = recordFor(t, "streaming");
  const pool = poolFor(t, { name: "streaming", insights: true });
  function* frames(count: number) {
    for (let i = 0; i < count; i++) yield i;
  }
  const rows = () => report().tasks.map(({ name, kind, state, done }) => [name, kind, state, done]);
  for await (const frame of pool.stream(frames, 100_000)) {
    if (frame === 0) assert.deepEqual(rows(), [["frames", "jobs", "running", 0]]);
  }
  await pool.close();
  assert.deepEqual(rows(), [["frames", "jobs", "done", 1]]);
  const { totals, slowest } = pool.insights();
  assert.deepEqual([totals.completed, slowest[0].name, slowest[0].args], [1, "frames", "100000"]);
});

test("the dashboard shows the error that ends a stream", async (t) => {
  const report = recordFor(t, "breaking");
  function* brittle() {
    yield 1;
    throw new RangeError("no second value");
  }
  await assert.rejects(Array.fromAsync(poolFor(t, { name: "breaking" }).stream(brittle)), /no second value/);
  assert.deepEqual(
    report().failures.map(({ task, message }) => [task, message]),
    [["brittle", "RangeError: no second value"]],
  );
});
