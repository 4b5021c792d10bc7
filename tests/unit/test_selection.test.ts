import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { ALL_BACKENDS, RUNTIMES } from "../../scripts/testing/matrix.ts";
import { testFilesOf } from "../../scripts/testing/runs.ts";
import { SUITES, select } from "../../scripts/testing/selection.ts";

const runsOf = (...args) => select(args).conformance.map(({ runtime, backend }) => `${runtime.name} ${backend}`);

test("plain npm test runs every suite, every current runtime and every backend", () => {
  const { conformance, suites } = select([]);
  assert.deepEqual(suites, SUITES);
  assert.deepEqual([...new Set(conformance.map(({ runtime }) => runtime.name))], ["node20", "node24", "deno", "bun"]);
  assert.deepEqual(new Set(conformance.map(({ backend }) => backend)), new Set(ALL_BACKENDS));
});

test("--full runs every suite, and every backend of every runtime", () => {
  const everything = RUNTIMES.flatMap(({ name, backends }) => backends.map((backend) => `${name} ${backend}`));
  assert.deepEqual(runsOf("--full"), everything);
  assert.deepEqual(select(["--full"]).suites, SUITES);
});

test("words choose runtimes, backends, suites and names", () => {
  assert.deepEqual(runsOf("node", "process"), ["node20 process", "node24 process"]);
  assert.deepEqual(runsOf("old-bun", "web"), ["old-bun web"]);
  assert.equal(runsOf("conformance").length, 14);
  const { conformance, suites, text } = select(["unit", "--full", "a", "name"]);
  assert.deepEqual([conformance, suites, text], [[], ["unit"], "a name"]);
});

test("no folder of tests is left out of npm test", () => {
  process.chdir(`${import.meta.dirname}/../..`);
  const folders = readdirSync("tests").filter((name) => name !== "conformance" && testFilesOf(name).length > 0);
  assert.deepEqual(
    folders.filter((name) => !SUITES.includes(name)),
    [],
  );
});
