import assert from "node:assert/strict";
import { EFFORT, topic } from "../harness.ts";
import { assertBackTo, census } from "../support/census.ts";

const { test } = topic("leaks");

const POOLS = 300;
/** Waiting for a worker to start is most of the time. So one pool in this many runs a job; the rest end while theirs starts. */
const USED_ONE_IN = Math.ceil(9 / EFFORT);

test(`${POOLS} pools in a row leave no thread, process or descriptor`, ["procfs", "programs"], async ({ makePool }) => {
  const makeAndClose = async (count: number) => {
    for (let i = 0; i < count; i++) {
      const pool = makePool({ workers: 1 });
      if (i % USED_ONE_IN === 0) assert.equal(await pool.postpone((x) => x, i), i);
      await (i % 4 === 3 ? pool.terminate() : pool.close());
    }
  };
  const listeners = () => process.eventNames().map((name) => [name, process.listenerCount(name as "exit")]);
  await makeAndClose(2);
  const [before, listenersBefore] = [census(), listeners()];
  await makeAndClose(POOLS);
  await assertBackTo(before);
  assert.deepEqual(listeners(), listenersBefore);
});
