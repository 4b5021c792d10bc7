import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { sources, tarball } from "../support/package.ts";
import { attempt, deno, ROOT, run, tool } from "../support/run.ts";

const manifest = (name: string) => JSON.parse(readFileSync(join(ROOT, name), "utf8"));

test("package.json, deno.json and jsr.json agree on the version and the exports", () => {
  const npm = manifest("package.json");
  const entries = Object.keys(npm.exports).filter((entry) => entry !== "./package.json");
  const sourceOf = (entry: string) => npm.exports[entry].import.default.replace(/dist\/(\w+)\.js/, "$1.ts");
  for (const { name, version, exports } of [manifest("deno.json"), manifest("jsr.json")]) {
    assert.deepEqual([name, version], ["@allcores/allcores", npm.version]);
    assert.deepEqual(exports, Object.fromEntries(entries.map((entry) => [entry, sourceOf(entry)])));
  }
});

test("publint finds nothing", async () => {
  assert.match(await run(ROOT, [...tool("publint"), "run", await tarball(), "--strict"]), /All good/);
});

test("attw finds the types under every module resolution", async () => {
  await run(ROOT, [...tool("attw"), await tarball(), "--no-definitely-typed"]);
});

test("deno publish --dry-run is clean", async () => {
  const { status, stderr } = await attempt(await sources(), [deno, "publish", "--dry-run", "--allow-dirty"]);
  assert.equal(status, 0, stderr);
  assert.doesNotMatch(stderr.split("Simulating")[0], /warning/i);
});
