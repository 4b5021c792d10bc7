import assert from "node:assert/strict";
import { test } from "node:test";
import { formatInsights, type Insights } from "../../mod.ts";
import { preview } from "../../src/base/preview.ts";
import { Histogram } from "../../src/monitor/histogram.ts";
import { WorkerClock } from "../../src/monitor/worker_clock.ts";
import { RUNTIMES, run } from "./programs.ts";

/** A busy machine only ever makes things late, so the bounds are tight below and loose above. */
function assertAbout(name: string, actual: number, expected: number, slackMs: number): void {
  assert.ok(actual >= expected * 0.9 && actual <= expected + slackMs, `${name} is ${actual}, not about ${expected}`);
}

for (const runtime of RUNTIMES) {
  test(`insights on ${runtime} match tasks of known length and name the bottleneck`, async (t) => {
    const program = run(t, runtime, "insights.ts");
    assert.equal(await program.ended(), 0, program.stderr);
    const results: Record<string, { insights: Insights; text: string }> = JSON.parse(program.stdout);

    const { workers, totals, shares, runTime, queueWait, slowest, elapsedMs } = results.known.insights;
    assert.deepEqual(
      workers.map(({ id }) => id),
      [0, 1],
    );
    for (const worker of workers) {
      assertAbout("initMs", worker.initMs, 120, 250);
      assertAbout("exitMs", worker.exitMs, 100, 250);
      assertAbout("workMs", worker.workMs, 850, 450);
      assert.ok(worker.startMs > 0 && worker.restarts === 0);
      assert.ok(worker.startMs + worker.initMs + worker.waitMs + worker.workMs + worker.exitMs <= elapsedMs);
    }
    assert.equal(totals.completed, 42 + 2, "the items, and the broadcast");
    assertAbout("all work", totals.workMs, 200 + 120 + 40 * 40, 400);
    assertAbout(
      "the shares' sum",
      Object.values(shares).reduce((a, b) => a + b),
      1,
      1e-9,
    );
    assertAbout("the median run", runTime.p50, 40, 10);
    assertAbout("the longest run", runTime.max, 200, 80);
    assertAbout("the median wait", queueWait.p50, 400, 400);
    assert.equal(slowest.length, 5);
    assert.deepEqual(
      slowest.slice(0, 2).map(({ name, index, args }) => [name, index, args]),
      [
        ["block", 0, "200"],
        ["block", 1, "120"],
      ],
    );
    assert.ok(results.recycled.insights.workers[0].restarts >= 2);

    const verdict = (name: string, pattern: RegExp) =>
      assert.match(results[name].text.split("\n").at(-1) ?? "", pattern, results[name].text);
    verdict("known", /^The cores are full/);
    verdict("outlier", /^One item dominates: item 3 of "block"/);
    verdict("input", /^The input is the bottleneck/);
    verdict("copy", /^The items cost more to copy/);
    assert.equal(formatInsights(results.known.insights), results.known.text, "JSON loses nothing");
  });
}

test("a worker's times add up, through a crash and an item still running", () => {
  const clock = new WorkerClock();
  const enter = (at: number, life: number, phase: Parameters<WorkerClock["enter"]>[0]["phase"]) =>
    clock.enter({ kind: "worker", worker: 0, life, phase, reason: phase === "ended" ? "crashed" : undefined }, at);
  enter(0, 1, "starting");
  enter(30, 1, "started");
  enter(40, 1, "initialised");
  enter(50, 1, "busy");
  clock.report(3, 95, 150);
  enter(170, 1, "ended");
  enter(170, 2, "starting");
  enter(200, 2, "initialised");
  enter(200, 2, "busy");
  assert.deepEqual(clock.read(0, 300), {
    id: 0,
    completed: 3,
    startMs: 60,
    initMs: 10,
    waitMs: 15,
    workMs: 95 + 20 + 100,
    exitMs: 0,
    restarts: 1,
  });
});

test("percentiles are within 4% and respect weights", () => {
  const histogram = new Histogram();
  for (let ms = 1; ms <= 1000; ms++) histogram.add(ms, 1);
  const { p50, p90, p99, max } = histogram.percentiles();
  for (const [actual, exact] of [
    [p50, 500],
    [p90, 900],
    [p99, 990],
    [max, 1000],
  ]) {
    assert.ok(Math.abs(actual / exact - 1) < 0.04, `${actual} for ${exact}`);
  }
  histogram.add(0, 1e6);
  assert.equal(histogram.percentiles().p99, 0);
});

test("previews are short, printable and safe on any value", () => {
  const cycle: Record<string, unknown> = { id: 1n };
  cycle.self = cycle;
  assert.equal(preview([cycle]), "{ id: 1n, self: { id: 1n, self: {…} } }");
  assert.equal(
    preview([new Float64Array(1e6), new Map([[1, 2]]), Object.create(null)]),
    "Float64Array(1000000), Map(1), {}",
  );
  assert.equal(preview([Array(1e6).fill(0)]), "[0, 0, 0, 0, 0, … 999995 more]");
  assert.equal(preview([{ "\x1b[2J": "\x9b" }]), '{ \\x1b[2J: "\\x9b" }');
  assert.ok(preview(["x".repeat(1e6), "y"]).length <= 80);
});

test("formatInsights says what it takes", () => {
  assert.throws(() => formatInsights({} as Insights), /pool\.insights\(\)/);
});
