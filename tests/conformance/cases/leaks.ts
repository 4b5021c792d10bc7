import assert from "node:assert/strict";
import { Pool } from "../../../mod.ts";
import { EFFORT, IS_FULL, topic } from "../harness.ts";
import { assertBackTo, census } from "../support/census.ts";
import { BACKENDS, runtime } from "../support/runtime.ts";

const { testOnce } = topic("leaks");

const POOLS = (IS_FULL ? 300 : 60) * EFFORT;
/** Waiting for a worker is most of the time. So one pool in this many runs a job, and the rest end as theirs starts. */
const USED_ONE_IN = 5;

testOnce(`${POOLS} pools in a row, on each backend in turn, leave nothing behind`, async ({ has }) => {
  const backends = BACKENDS[runtime];
  const makeAndClose = async (count: number, usedOneIn: number) => {
    for (let i = 0; i < count; i++) {
      const pool = new Pool({ workers: 1, backend: backends[i % backends.length] });
      if (i % usedOneIn === 0) assert.equal(await pool.postpone((x) => x, i), i);
      await (i % 7 < 2 ? pool.terminate() : pool.close());
    }
  };
  const listeners = () => process.eventNames().map((name) => [name, process.listenerCount(name as "exit")]);
  await makeAndClose(backends.length, 1);
  const [before, listenersBefore] = [has("procfs") && census(), listeners()];
  await makeAndClose(POOLS, USED_ONE_IN);
  if (before) await assertBackTo(before);
  assert.deepEqual(listeners(), listenersBefore);
});
