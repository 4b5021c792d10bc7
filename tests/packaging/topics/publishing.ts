import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fullTest } from "../support/levels.ts";
import { tarball } from "../support/package.ts";
import { ROOT, run, tool } from "../support/run.ts";

/** JSR has no optional dependencies, and the plugin needs two. */
const NPM_ONLY = ["./package.json", "./plugin"];

const manifest = (name: string) => JSON.parse(readFileSync(join(ROOT, name), "utf8"));

test("package.json, deno.json and jsr.json agree on the version and the exports", () => {
  const npm = manifest("package.json");
  const entries = Object.keys(npm.exports).filter((entry) => !NPM_ONLY.includes(entry));
  const sourceOf = (entry: string) => npm.exports[entry].import.default.replace(/dist\/(\w+)\.js/, "$1.ts");
  for (const { name, version, exports } of [manifest("deno.json"), manifest("jsr.json")]) {
    assert.deepEqual([name, version], ["@allcores/allcores", npm.version]);
    assert.deepEqual(exports, Object.fromEntries(entries.map((entry) => [entry, sourceOf(entry)])));
  }
});

fullTest("publint finds nothing", async () => {
  assert.match(await run(ROOT, [...tool("publint"), "run", await tarball(), "--strict"]), /All good/);
});

fullTest("attw finds the types under every module resolution", async () => {
  await run(ROOT, [...tool("attw"), await tarball(), "--no-definitely-typed"]);
});
