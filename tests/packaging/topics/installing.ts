import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { fullTest } from "../support/levels.ts";
import { addFixture, copyOfSources, emptyFolder, install, project, tarball } from "../support/package.ts";
import { attempt, bun, deno, node20, node24, run } from "../support/run.ts";

async function runsFirstExamples(folder: string): Promise<void> {
  for (const runtime of [[node20], [node24], [deno, "run", "--no-prompt"], [bun]]) {
    for (const file of ["examples.mjs", "examples.cjs"]) {
      const ending = await attempt(folder, [...runtime, file]);
      assert.deepEqual(
        ending,
        { status: 0, stdout: "[1,4,9]\n[61,72]\n", stderr: "" },
        `${runtime} ${file}: ${JSON.stringify(ending)}`,
      );
    }
  }
  assert.match(await run(folder, [node20, join("node_modules/.bin/allcores"), "--help"]), /^Usage: allcores/);
}

test("the tarball runs the first examples on every runtime, from ESM and CommonJS", async () => {
  await runsFirstExamples(await project("from tarball", "first_examples"));
});

fullTest("an install from git runs the first examples", async () => {
  const repository = await copyOfSources("repository");
  const git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.test", "-c", "commit.gpgsign=false"];
  for (const words of ["init --quiet", "add --all", "commit --quiet --no-verify --message=All"]) {
    await run(repository, [...git, ...words.split(" ")]);
  }
  const folder = await install("from git", `git+${pathToFileURL(repository)}`);
  await runsFirstExamples(addFixture(folder, "first_examples"));
});

test("installing allcores installs no optional package, and the plugin then names what it lacks", async () => {
  const folder = await project("no optional packages", "first_examples");
  const names = readdirSync(join(folder, "node_modules"));
  assert.deepEqual(
    names.filter((name) => /bullmq|ioredis|esbuild|unplugin/.test(name)),
    [],
  );
  const { stderr } = await attempt(folder, [node20, "--eval", 'require("allcores/plugin").webpack()']);
  assert.match(stderr, /npm install --save-dev esbuild unplugin/);
});

for (const peers of [
  ["ioredis@4"],
  ["ioredis@5", "bullmq@5"],
  ["ioredis@5", "bullmq@6"],
  ["ioredis@6", "bullmq@5"],
  ["ioredis@6", "bullmq@6"],
]) {
  fullTest(`allcores installs in a project that has ${peers.join(" and ")}`, async () => {
    const folder = await install(peers.join(" "), "--ignore-scripts", ...peers);
    await run(folder, [
      "npm",
      "install",
      "--prefer-offline",
      "--no-audit",
      "--no-fund",
      "--ignore-scripts",
      await tarball(),
    ]);
    assert.equal(await run(addFixture(folder, "first_examples"), [node20, "examples.cjs"]), "[1,4,9]\n[61,72]\n");
  });
}

fullTest("bun add installs the tarball", async () => {
  const folder = addFixture(emptyFolder("bun add"), "first_examples");
  await run(folder, [bun, "add", await tarball()]);
  assert.equal(await run(folder, [bun, "examples.mjs"]), "[1,4,9]\n[61,72]\n");
});
