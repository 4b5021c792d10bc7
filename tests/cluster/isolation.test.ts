/** A fault of one item, one process or one machine stays there. */
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { proxy } from "../../mod.ts";
import { splitToFit } from "../../src/cluster/size_limit.ts";
import { plainContext } from "../../src/codec/context.ts";
import { unpack } from "../../src/codec/reader.ts";
import { Writer } from "../../src/codec/writer.ts";
import { ONLY_IN_FULL } from "./support/child.ts";
import { eventually, Rig, range } from "./support/rig.ts";

const MIB = 2 ** 20;

describe("what Redis cannot hold", () => {
  const sizes = [1, 2, 513 * MIB, 4];
  const summaryOf = (outcomes: PromiseSettledResult<unknown>[]) =>
    outcomes.map((each) => (each.status === "fulfilled" ? each.value : `${each.reason}`.slice(0, 49)));
  const expected = [1, 2, "DataCloneError: Cannot send 514 MiB through Redis", 4];

  test("an item fails alone, though it shares a chunk", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const items = sizes.map((size) => new Uint8Array(size));
    const outcomes = await rig.pool().map((bytes) => bytes.length, items, { settled: true, chunkSize: 4 });
    assert.deepEqual(summaryOf(outcomes), expected);
  });

  test("a result fails alone, and no item of its chunk runs again", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const outcomes = await rig.pool().map(
      function (size, log) {
        process.getBuiltinModule("node:fs").appendFileSync(log, `${size}\n`);
        return size > 4 ? this.transfer(new Uint8Array(size)) : size;
      },
      sizes,
      { settled: true, chunkSize: 4, args: [rig.log], retry: { maxAttempts: 2 } },
    );
    assert.deepEqual(summaryOf(outcomes), expected);
    assert.deepEqual(rig.lines(), sizes.map(String));
  });

  test("a pipeline, a proxy's call and its reply fail with the reason", ONLY_IN_FULL, async (t) => {
    const rig = await Rig.start(t);
    await rig.worker();
    const pool = rig.pool();
    const isTooLarge = (error: Error) => /Cannot send 514 MiB/.test(`${error.cause ?? error}`);
    await assert.rejects(
      pool
        .parallel(sizes)
        .map((size) => new Uint8Array(size))
        .toArray(),
      isTooLarge,
    );
    const echo = proxy((_: Uint8Array, size: number) => new Uint8Array(size));
    const call = (sent: number, returned: number) =>
      pool.postpone(async (fn, a, b) => (await fn(new Uint8Array(a), b)).length, echo, sent, returned);
    await assert.rejects(call(513 * MIB, 1), isTooLarge);
    await assert.rejects(call(1, 513 * MIB), isTooLarge);
    assert.equal(await call(40 * MIB, 40 * MIB), 40 * MIB);
  });

  test("values that fit one by one are split with their neighbours intact", ONLY_IN_FULL, () => {
    const values = ["a", { big: new Uint8Array(300 * MIB) }, new Map([["k", 1n]]), new Uint8Array(300 * MIB), "z"];
    const writer = new Writer(plainContext(false), String);
    for (const [i, value] of values.entries()) writer.item(value, i);
    const pieces = [...splitToFit(writer.finish())];
    assert.deepEqual(
      pieces.map(({ offset }) => offset),
      [0, 2],
    );
    const read = pieces.flatMap((piece) =>
      Array.from("packet" in piece ? unpack(piece.packet, plainContext(false)) : []),
    );
    assert.deepEqual(read, values);
  });
});

describe("a failed init", { concurrency: 3 }, () => {
  /** Logs each failure. The map's items wait for the first, so that no map can end before its fault has happened. */
  function init(this: { workerId: number; shared: { log: string; core?: number } }) {
    const { FAULT = this.workerId === this.shared.core ? "throws" : undefined } = process.env;
    if (FAULT) process.getBuiltinModule("node:fs").appendFileSync(this.shared.log, "go\n");
    if (FAULT === "throws") throw new Error("no database here");
    if (FAULT === "exits") process.exit(7);
    if (FAULT === "is killed") process.kill(process.pid, "SIGKILL");
    return FAULT === "hangs" ? new Promise<undefined>(() => {}) : undefined;
  }
  function afterFault(x: number, log: string): number {
    const fs = process.getBuiltinModule("node:fs");
    while (fs.statSync(log).size === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    return x;
  }

  for (const fault of ["throws", "exits", "is killed", "hangs"]) {
    test(
      `on one machine, where it ${fault}, leaves the map to the other`,
      fault === "throws" ? {} : ONLY_IN_FULL,
      async (t) => {
        const rig = await Rig.start(t);
        await Promise.all([rig.worker({ env: { FAULT: fault } }), rig.worker()]);
        const initTimeout = fault === "hangs" ? 3000 : undefined;
        const pool = rig.pool({ init, initTimeout, shared: { log: rig.log }, rerunAfterCrash: false });
        assert.deepEqual(await pool.map(afterFault, range(20), { args: [rig.log] }), range(20));
      },
    );
  }

  test("on the first core leaves even a single job to the second", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker({ cores: 2 });
    const pool = rig.pool({ init, shared: { log: rig.log, core: 0 } });
    assert.equal(await pool.postpone(afterFault, 1, rig.log), 1);
    assert.deepEqual(await pool.map(afterFault, range(20), { args: [rig.log], chunkSize: 1 }), range(20));
  });

  test("in a replacement process leaves the map to the process that works", async (t) => {
    const rig = await Rig.start(t);
    await rig.worker({ cores: 2 });
    const pool = rig.pool({
      shared: rig.log,
      init() {
        const fs = process.getBuiltinModule("node:fs");
        if (!fs.readFileSync(this.shared, "utf8").includes("crash")) return;
        fs.appendFileSync(this.shared, "refused\n");
        throw new Error("too many connections");
      },
    });
    // Item 0 holds its process until the replacement for item 1's process has failed.
    const mapping = pool.map(function (x) {
      const fs = process.getBuiltinModule("node:fs");
      const has = (line: string) => fs.readFileSync(this.shared, "utf8").includes(line);
      const waitFor = (line: string) => {
        while (!has(line)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      };
      fs.appendFileSync(this.shared, `item ${x}\n`);
      if (x === 0) waitFor("refused");
      if (x !== 1 || has("crash")) return x;
      waitFor("item 0");
      fs.appendFileSync(this.shared, "crash\n");
      return process.exit(1);
    }, range(2));
    assert.deepEqual(await mapping, range(2));
  });

  test("on every core of every machine fails the work, and the next call tries again", async (t) => {
    const rig = await Rig.start(t);
    await Promise.all([rig.worker({ cores: 4 }), rig.worker()]);
    const pool = rig.pool({
      shared: rig.log,
      init() {
        if (process.getBuiltinModule("node:fs").statSync(this.shared).size === 0) throw new RangeError("no database");
      },
    });
    await assert.rejects(pool.map(Math.abs, range(20)), /no database/);
    await eventually(async () => (await rig.keysOfPools()).length <= 1);
    rig.mark("the database is up");
    assert.deepEqual(await pool.map(Math.abs, range(20)), range(20));
  });
});
