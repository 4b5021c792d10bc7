import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { addFixture, copyOfSources, install, project } from "../support/package.ts";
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

test("so does an install from git", async () => {
  const repository = await copyOfSources("repository");
  const git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.test", "-c", "commit.gpgsign=false"];
  for (const words of ["init --quiet", "add --all", "commit --quiet --no-verify --message=All"]) {
    await run(repository, [...git, ...words.split(" ")]);
  }
  const folder = await install("from git", `git+${pathToFileURL(repository)}`);
  await runsFirstExamples(addFixture(folder, "first_examples"));
});
