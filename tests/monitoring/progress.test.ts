import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Pool, type Progress } from "../../mod.ts";
import { clock } from "../../src/base/clock.ts";
import { barLine, loadFormatter } from "../../src/monitor/bar_line.ts";
import { ProgressMeter } from "../../src/monitor/progress_meter.ts";
import { widthOf } from "../../src/monitor/text_width.ts";
import { inHalves } from "./fixtures/steps.ts";

const pool = new Pool({ workers: 2 });
after(() => pool.terminate());

test("a callback is throttled and gets a final call", async () => {
  const calls: Progress[] = [];
  const items = Array.from({ length: 200_000 }, (_, i) => i);
  await pool.map((x) => x + 1, items, { progress: (p) => calls.push(p) });
  const { elapsed, rate, ...last } = calls[calls.length - 1];
  assert.deepEqual(last, { done: 200_000, failed: 0, total: 200_000, eta: 0 });
  assert.equal(rate, (200_000 / elapsed) * 1000);
  assert.ok(calls.length <= elapsed / 90 + 1);
});

test("progress moves within one slow chunk", async () => {
  const seen = new Set<number>();
  // Items are slow until the callback has seen some of them finish, and instant after that.
  const hasSeenSome = new Int32Array(new SharedArrayBuffer(4));
  await pool.map((flag) => Atomics.wait(flag, 0, 0, 80), Array(200).fill(hasSeenSome), {
    chunkSize: 200,
    progress({ done }) {
      seen.add(done);
      if (done > 0) Atomics.store(hasSeenSome, 0, 1);
    },
  });
  assert.ok(
    [...seen].some((done) => done > 0 && done < 200),
    `saw only ${[...seen]}`,
  );
});

test("the final call comes for an empty, a failed and a cancelled map", async () => {
  let last: Progress | undefined;
  const progress = (p: Progress) => {
    last = p;
  };
  await pool.map((x) => x, [], { progress });
  assert.deepEqual([last?.done, last?.total, last?.rate], [0, 0, 0]);
  await assert.rejects(pool.map((x) => JSON.parse(x), ["{"], { progress }));
  assert.deepEqual([last?.done, last?.failed], [1, 1]);
  const mapping = pool.map(() => new Promise(() => {}), [1, 2], { progress });
  mapping.cancel();
  await assert.rejects(mapping);
  assert.deepEqual([last?.done, last?.total, last?.eta], [0, 2, undefined]);
});

test("a callback that throws is reported once and fails nothing", async (t) => {
  const warn = t.mock.method(console, "error", () => {});
  const secondCall = Promise.withResolvers<void>();
  let calls = 0;
  const progress = () => {
    if (++calls === 2) secondCall.resolve();
    throw new Error("the callback broke");
  };
  const input = inHalves(2, () => secondCall.promise);
  assert.deepEqual(await pool.map((x) => x, input, { progress }), [0, 1]);
  assert.equal(warn.mock.callCount(), 1);
});

test("the label, the unit and the stream can be chosen", async () => {
  let text = "";
  const write = (more: string) => (text += more);
  await pool.map((x) => x, [1, 2], { progress: { label: "a\nb", unit: "files", stream: { write } } });
  assert.match(text, /^a\\nb: 2\/2 files \(100%\), \S+ files\/s, in \S+\n$/m);
});

test("bad bar options are named at the call", () => {
  const start = (progress: object) => () => pool.map((x) => x, [1], { progress });
  assert.throws(start({ lable: "x" }), { name: "TypeError", message: /lable.*label/s });
  assert.throws(start({ unit: 3 }), { name: "TypeError", message: /unit/ });
  assert.throws(start({ stream: "stdin" }), { name: "TypeError", message: /stream/ });
});

test("the rate follows a change of pace, and sinks in a stall", (t) => {
  let now = 0;
  t.mock.method(clock, "now", () => now);
  const task = { startedAt: 0, done: 0, failed: 0, total: 2100 };
  const meter = new ProgressMeter(0);
  const runFor = (ticks: number, perTick: number): Progress => {
    for (let i = 0; i < ticks; i++) {
      now += 100;
      task.done += perTick;
      meter.read(task);
    }
    return meter.read(task);
  };
  assert.equal(runFor(100, 10).rate, 100);
  const { rate, eta } = runFor(100, 1);
  assert.deepEqual([rate, eta], [10, 100_000]);
  assert.ok(runFor(100, 0).rate < 4);
});

test("a line fits every width, wide characters too", async () => {
  const formatter = await loadFormatter();
  for (const label of ["a", "{bar} $&", "画像を縮小する🙂".repeat(9)]) {
    for (const total of [undefined, 0, 10, 98_765_432]) {
      const progress = { done: 1_234_567, failed: 89, total, elapsed: 4e6, rate: 308.6, eta: 9e7 };
      for (let columns = 0; columns < 160; columns++) {
        const style = { columns, labelWidth: widthOf(label), colour: false, formatter };
        const line = barLine({ label, unit: "rows", progress, ended: false }, style);
        assert.ok(widthOf(line) <= columns, `${columns}: ${line}`);
        if (columns >= 60) assert.ok(line.includes(label.slice(0, 3)) && line.endsWith("89 failed"), line);
      }
    }
  }
});
