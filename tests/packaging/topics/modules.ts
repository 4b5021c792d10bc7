import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { fullTest } from "../support/levels.ts";
import { emptyFolder, project } from "../support/package.ts";
import { bin, bun, deno, node20, node24, ROOT, run } from "../support/run.ts";

async function moduleProject(name: string): Promise<string> {
  const folder = await project(`mon projet (été) ${name}`, "module");
  const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  manifest.dependencies.acorn = "*";
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  return folder;
}

const RUNTIMES: [name: string, command: string[], backends: string[]][] = [
  ["Deno", [deno, "run", "--allow-read", "--allow-run", "--allow-env"], ["thread", "web", "process", "inline"]],
  ["Bun", [bun], ["thread", "web", "process", "inline"]],
  ["Node 24", [node24], ["thread", "process", "inline"]],
  ["Node 20 with tsx", [node20, bin("tsx")], ["thread", "process", "inline"]],
  [
    "Node 20 with --import tsx",
    [node20, "--import", `${pathToFileURL(ROOT)}/node_modules/tsx/dist/loader.mjs`],
    ["thread"],
  ],
];

for (const [name, command, backends] of RUNTIMES) {
  fullTest(`a .ts workerModule imports a package, from another folder, on ${name}`, async () => {
    const main = join(await moduleProject(name), "main.ts");
    const output = await run(emptyFolder("elsewhere"), [...command, main, ...backends]);
    assert.equal(output, backends.map((backend) => `${backend} 1,2 function\n`).join(""));
  });
}

fullTest("a .ts workerModule on plain Node 20 is an error that names the fix", async () => {
  assert.match(
    await run(await moduleProject("plain"), [node20, "plain.mjs"]),
    /Run the program with tsx or on Node 24/,
  );
});

test("require, __filename and __dirname are those of the calling file", async () => {
  const file = join(await moduleProject("required"), "required.cjs");
  for (const runtime of [[node20], [deno, "run", "--allow-read"], [bun]])
    assert.equal(await run(emptyFolder("elsewhere"), [...runtime, file]), "true\n");
});

fullTest("a Deno worker process has the program's import map", async () => {
  const folder = await moduleProject("mapped");
  writeFileSync(join(folder, "deno.json"), '{ "imports": { "counter": "./tâches/count.ts" }, "lock": false }');
  const main = join(folder, "main.ts");
  writeFileSync(main, readFileSync(main, "utf8").replace("./tâches/count.ts", "counter"));
  const output = await run(emptyFolder("elsewhere"), [...RUNTIMES[0][1], main, "thread", "process"]);
  assert.equal(output, "thread 1,2 function\nprocess 1,2 function\n");
});

fullTest("module hooks from --import apply in a worker", async () => {
  const folder = await moduleProject("hooks");
  assert.equal(await run(folder, [node20, "--import", "./hooks.mjs", "aliased.mjs"]), ".md\n");
  assert.equal(await run(folder, [node24, "aliased.mjs"], { NODE_OPTIONS: "--import=./hooks.mjs" }), ".md\n");
});
