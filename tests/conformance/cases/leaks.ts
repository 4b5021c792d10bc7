import assert from "node:assert/strict";
import { topic } from "../harness.ts";
import { assertBackTo, census } from "../support/census.ts";

const { test } = topic("leaks");

const POOLS = 300;
/** Starting a worker is most of the time, so a few rows of pools run side by side. */
const ROWS = 3;

test(
  `${POOLS} pools made and closed leave no thread, process or descriptor`,
  ["procfs", "programs"],
  async ({ makePool }) => {
    const useAndClose = async (count: number) => {
      for (let i = 0; i < count; i++) {
        const pool = makePool({ workers: 1 });
        assert.equal(await pool.postpone((x) => x, i), i);
        await (i % 4 === 3 ? pool.terminate() : pool.close());
      }
    };
    const inRows = (count: number) => Promise.all(Array.from({ length: ROWS }, () => useAndClose(count / ROWS)));
    const listeners = () => process.eventNames().map((name) => [name, process.listenerCount(name as "exit")]);
    await inRows(ROWS);
    const [before, listenersBefore] = [census(), listeners()];
    await inRows(POOLS);
    await assertBackTo(before);
    assert.deepEqual(listeners(), listenersBefore);
  },
);
