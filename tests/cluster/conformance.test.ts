/** The conformance suite on the cluster backend. ALLCORES_TEST_CLUSTER=full adds the cases that take minutes there. */
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { Child, on } from "./support/child.ts";

/** Each of these makes thousands of chunks of one item, and so as many BullMQ jobs. */
const SLOW = ["one endless item among 10,000", "many jobs posted at once", "what a plain loop gives"];
const leftOut = process.env.ALLCORES_TEST_CLUSTER === "full" ? "" : SLOW.join("|");

describe("conformance", { concurrency: 3 }, () => {
  for (const [client, workers] of [
    ["node", "bun,deno"],
    ["bun", "node"],
    ["deno", "node"],
  ] as const) {
    test(`a client on ${client} with workers on ${workers.replace(",", " and ")}`, async (t) => {
      const suite = new Child(on(client, "tests/cluster/fixtures/conformance.ts", leftOut), {
        ALLCORES_TEST_BACKEND: "cluster",
        ALLCORES_TEST_BACKEND_MODULE: "tests/cluster/conformance_target.ts",
        ALLCORES_TEST_CLUSTER_RUNTIMES: workers,
      });
      t.after(() => suite.signal());
      assert.equal(await suite.ended, 0, suite.output);
      t.diagnostic((await suite.printed(/[1-9]\d* passed, 0 failed/))[0]);
    });
  }
});
