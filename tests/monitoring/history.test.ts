import assert from "node:assert/strict";
import { test } from "node:test";
import { Pool } from "../../mod.ts";
import { parseReport } from "../../src/dashboard/parse_report.ts";
import { recordProcess } from "../../src/dashboard/process_recorder.ts";
import { LIMITS } from "../../src/dashboard/report.ts";
import { WorkerTimeline } from "../../src/dashboard/worker_timeline.ts";

test("history stays bounded, however much runs and fails", async (t) => {
  const recording = recordProcess();
  t.after(recording.release);
  for (let i = 0; i < 10; i++) await new Pool({ backend: "inline" }).close();
  await using pool = new Pool({ workers: 1 });
  for (let i = 0; i < 100; i++) await pool.map((x) => x, [i]);
  for (let i = 0; i < 100; i++) await pool.postpone(Math.abs, i);
  const fail = (x: unknown) => Promise.reject(new Error(`${x} `.repeat(2000), { cause: new Error("the root") }));
  await pool.map(fail, Array(50).fill("same"), { name: "alike", settled: true });
  await pool.map(fail, Array(500).keys(), { name: "n".repeat(1e5), settled: true });

  const report = recording.report();
  const json = JSON.stringify(report);
  assert.ok(json.length < 50_000, `${json.length} characters`);
  assert.deepEqual(JSON.parse(JSON.stringify(parseReport(json))), JSON.parse(json), "a dashboard takes it unchanged");
  assert.equal(report.pools.length, 1 + LIMITS.closedPools);
  const { tasks, failures } = report.pools[0];
  assert.equal(tasks.length, LIMITS.endedTasks);
  assert.deepEqual(
    tasks.filter(({ kind }) => kind === "jobs").map(({ done }) => done),
    [100],
  );
  assert.deepEqual(
    failures.map(({ count }) => count),
    [1, 1, 1, 1, 1, 50],
  );
  assert.match(failures[0].stack, /\n +at .*Caused by: Error: the root/s);
});

test("a pool that is already at work is picked up", async (t) => {
  await using pool = new Pool({ workers: 1 });
  const mapping = pool.map((x) => x, [1, 2, 3], { name: "early" });
  const recording = recordProcess();
  t.after(recording.release);
  await mapping;
  const [{ name, state, done, site }] = recording.report().pools[0].tasks;
  assert.deepEqual([name, state, done], ["early", "done", 3]);
  assert.match(site ?? "", /history\.test\.ts:\d+:\d+$/);
});

test("a timeline shows starting, partial work, a blocked stretch and a crash", () => {
  const timeline = new WorkerTimeline();
  const worker = { kind: "worker", worker: 0, life: 1 } as const;
  timeline.enter({ ...worker, phase: "starting" }, 0);
  timeline.advance(1, 250, 250);
  timeline.enter({ ...worker, phase: "initialised" }, 260);
  timeline.advance(1, 250, 500);
  timeline.enter({ ...worker, phase: "busy" }, 640);
  timeline.advance(1, 250, 750);
  timeline.advance(3, 750, 1500);
  timeline.enter({ ...worker, phase: "ended", reason: "crashed" }, 1600);
  timeline.advance(1, 250, 1750);
  timeline.advance(1, 250, 2000);
  assert.equal(timeline.text, "s04999x-");
  timeline.advance(LIMITS.slots, 60_000, 62_000);
  assert.equal(timeline.text.length, LIMITS.slots);
});
