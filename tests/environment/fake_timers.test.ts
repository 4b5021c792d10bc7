import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "../../scripts/testing/executables.ts";
import { FIXTURES, only, RUNTIMES, start } from "./support/run.ts";
import { installTools } from "./support/tools.ts";

const tools = installTools();
const node = process.execPath;
const jestConfig = JSON.stringify({ rootDir: ".", testRegex: "under_jest", transform: {}, testTimeout: 120_000 });

const runners: [title: string, command: string[], passed: RegExp][] = [
  ["Jest", [node, join(tools, "jest/bin/jest.js"), "--config", jestConfig], /Tests: +3 passed/],
  ["Vitest", [node, join(ROOT, "node_modules/vitest/vitest.mjs"), "run"], /Tests +2 passed/],
];
for (const { title, command } of only("node")) {
  runners.push([`node:test on ${title}`, [...command, "--test", "under_node_test.mjs"], /pass 2/]);
}
for (const { title, command, isOldest } of only("bun")) {
  // The oldest Bun has no fake timers.
  if (!isOldest)
    runners.push([`${title} test`, [...command, "test", "--timeout=120000", "./under_bun_test.mjs"], /2 pass/]);
}
for (const { title, command } of RUNTIMES)
  runners.push([`sinon on ${title}`, [...command, "under_sinon.mjs"], /2 passed/]);

for (const [title, command, passed] of runners) {
  // Fakes that are there before the import are the harder case, so a plain run tries the other order with one tool.
  const triesBoth = process.env.ALLCORES_TEST_FULL || title === "sinon on node";
  for (const when of triesBoth ? ["before", "after"] : ["before"]) {
    test(`fake timers of ${title}, installed ${when} the import, stop nothing`, async () => {
      const env = { FAKE_TIMERS: when, SINON: join(tools, "sinon") };
      const { ending, output } = start(command, { cwd: join(FIXTURES, "timers"), env });
      assert.equal(await ending, 0, output.stdout + output.stderr);
      assert.match(output.stdout + output.stderr, passed);
    });
  }
}
