import assert from "node:assert/strict";
import { test } from "node:test";
import { Example, PATIENCE, RUNTIMES } from "./run_example.ts";

for (const runtime of RUNTIMES) {
  test(`${runtime}: each worker opens one connection and closes it`, PATIENCE, async (t) => {
    const example = new Example(t, runtime, "--allow-net=127.0.0.1", "connection_per_worker.ts");
    assert.equal(await example.ended, 0, example.stderr);
    const [lengths, queries, connections] = example.stdout.split("\n");
    assert.equal(lengths, "Lengths: 4 6 5 3 10 3 3 2 3 5");
    assert.equal(
      queries.match(/\d+/g)?.reduce((sum, count) => sum + Number(count), 0),
      10,
    );
    assert.equal(connections, "Connections: 2 opened, 2 closed");
  });
}
