import assert from "node:assert/strict";
import { test } from "node:test";
import { RUNTIMES, run, runForJson, start } from "./support/run.ts";

for (const { title, command } of RUNTIMES) {
  test(`${title}: a caller that is a worker thread gets results and output on every backend`, async () => {
    const expected = ["thread", "process", "inline"].flatMap((backend) =>
      ["task 1", "task 2", "results 2,4"].map((line) => `${line} on ${backend}`),
    );
    assert.deepEqual((await run([...command, "in_thread.mjs"])).trim().split("\n").sort(), expected.sort());
  });

  test(`${title}: a program hears that the reader of its tasks' output has gone`, async () => {
    const { child, until, ending } = start([...command, "endless.mjs"]);
    await until(/line/);
    child.stdout.destroy();
    assert.equal(await ending, 7);
  });

  test(`${title}: calls in quick succession do not each read the environment`, async () => {
    const { reads, ms } = await runForJson([...command, "counts_reads.mjs"]);
    // One read is due every 10 ms, and 16 more after each pause, which a busy machine can cause.
    assert.ok(reads < 100 + ms, `${reads} reads in ${ms} ms`);
  });

  test(`${title}: the ESM and CommonJS builds agree on instanceof and share the default pool`, async () => {
    await run([...command, "two_copies.mjs"]);
  });
}
