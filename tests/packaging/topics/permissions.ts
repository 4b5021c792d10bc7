/** The table of Deno permissions in docs/functions.md. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { project } from "../support/package.ts";
import { deno, run } from "../support/run.ts";

/** For each feature that fails under these flags, the flags that its error names. */
async function refusedWith(...flags: string[]): Promise<Record<string, string>> {
  const folder = await project(`permissions ${flags.length}`, "permissions");
  const outcomes = JSON.parse(await run(folder, [deno, "run", "--no-prompt", ...flags, "features.js"]));
  return Object.fromEntries(Object.entries<string>(outcomes).filter(([, outcome]) => outcome !== "works"));
}

test("on Deno with no permission, a feature works or names its flag", async () => {
  assert.deepEqual(await refusedWith(), {
    import: "--allow-read",
    workerModule: "--allow-read",
    workerModuleByUrl: "--allow-read",
    env: "--allow-run --allow-env",
    process: "--allow-run --allow-env",
  });
});

test("on Deno, the flags that the errors name are enough", async () => {
  assert.deepEqual(await refusedWith("--allow-read=.", "--allow-env", "--allow-run"), {});
});
