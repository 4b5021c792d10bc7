/**
 * The conformance suite on the cluster backend. Three clients share the cases: see fixtures/conformance.ts.
 * ALLCORES_TEST_CLUSTER=full runs every case from every client, which takes many minutes.
 */
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { Child, on } from "./support/child.ts";

const runsAll = process.env.ALLCORES_TEST_CLUSTER === "full";

describe("conformance", { concurrency: runsAll ? 1 : 3 }, () => {
  for (const [client, workers, share] of [
    ["node", "bun,deno", "0"],
    ["bun", "node", "1"],
    ["deno", "node", "2"],
  ] as const) {
    test(`a client on ${client} with workers on ${workers.replace(",", " and ")}`, async (t) => {
      const suite = new Child(on(client, "tests/cluster/fixtures/conformance.ts", runsAll ? "all" : share), {
        ALLCORES_TEST_NODE: process.execPath,
        ALLCORES_TEST_BACKEND: "cluster",
        ALLCORES_TEST_BACKEND_MODULE: "tests/cluster/conformance_target.ts",
        ALLCORES_TEST_CLUSTER_RUNTIMES: workers,
      });
      t.after(() => suite.signal("SIGTERM"));
      assert.equal(await suite.ended, 0, suite.output);
      t.diagnostic((await suite.printed(/[1-9]\d* passed, 0 failed/))[0]);
    });
  }
});
