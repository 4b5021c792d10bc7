/** What the plugin finds and refuses. All bundlers share that code, so one of them is enough here. */
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import * as allcores from "../../../plugin.ts";
import { project } from "../support/package.ts";
import { withoutSources } from "../support/program.ts";
import { attempt, node24, ROOT, run } from "../support/run.ts";
import { addDevDependencies } from "../support/tools.ts";

/** A package that works only from its own folder. */
function addLeftOutPackage(folder: string): void {
  const home = join(folder, "node_modules/left-out");
  mkdirSync(home, { recursive: true });
  writeFileSync(join(home, "data.txt"), "read from disk");
  writeFileSync(join(home, "package.json"), '{ "exports": "./index.js" }');
  writeFileSync(
    join(home, "index.js"),
    'exports.onDisk = () => require("fs").readFileSync(__dirname + "/data.txt", "utf8");',
  );
}

test("the plugin finds a task however it is passed, and a minified bundle runs it as map would", async () => {
  const folder = addDevDependencies(await project("plugin cases", "plugin"), "esbuild", "unplugin");
  addLeftOutPackage(folder);
  const { status, stderr } = await attempt(folder, [node24, "build.mjs"]);
  assert.equal(status, 0, stderr);
  assert.match(stderr, /Cannot bundle "\.\/unusual\.ts" for the tasks in main\.ts/);
  addLeftOutPackage(withoutSources(folder));

  const lines = (await run(ROOT, [node24, join(folder, "out/main.js")])).trim().split("\n");
  const [helperState, unbundled, unlisted] = lines.splice(-3);
  assert.deepEqual(lines, [
    "The entry runs",
    "alias: A",
    "member: B",
    "method: C",
    "wrapper: D",
    "types: E",
    "local: F!",
    "shadowed: inner g,outer g",
    "init: H",
    "factory: II",
    "setUp: radioactive-waste",
    "data: 1 EUR",
    "instance: 3",
    "defined: nightly nightly",
    "external: read from disk",
    "topLevelAwait: 42",
    "decorated: J",
    "required: b-c",
  ]);
  assert.match(helperState, /In orders\.ts:\d+, write: export let discount/);
  assert.match(unbundled, /Cannot bundle "\.\/unusual\.ts".*virtual:greeting/);
  assert.match(unlisted, /\(\) => \[started\]/);

  assert.equal(await run(folder, [node24, "out/cyclic_main.js"]), "The entry runs\n#a-b\n");
});

test("the plugin refuses an option that it does not have", () => {
  assert.throws(() => allcores.vite({ externals: [] } as never), /"externals" is not an option/);
  assert.throws(() => allcores.next({}, { external: "sharp" } as never), /must be a list of names/);
});

test("the line for Next.js keeps the configuration's own rules and webpack function", async () => {
  const own = { turbopack: { rules: { "*.svg": ["svg-loader"] } }, webpack: (config) => ({ ...config, seen: true }) };
  const config = await allcores.next(async () => own)();
  assert.deepEqual(config.turbopack.rules["*.svg"], ["svg-loader"]);
  const { seen, module } = config.webpack({ module: { rules: [] } }, { isServer: true });
  assert.deepEqual([seen, module.rules.length], [true, 1]);
});
