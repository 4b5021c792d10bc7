import assert from "node:assert/strict";
import { cpSync, globSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type TestContext, test } from "node:test";
import { Example, PATIENCE, RUNTIMES } from "./run_example.ts";

function emptyFolder(t: TestContext): string {
  const folder = mkdtempSync(join(tmpdir(), "allcores-example-"));
  t.after(() => rmSync(folder, { recursive: true }));
  return folder;
}

for (const runtime of RUNTIMES) {
  test(`${runtime}: agrees with the loop on real files, and reports one that cannot be read`, PATIENCE, async (t) => {
    const folder = emptyFolder(t);
    cpSync(new URL("../../src", import.meta.url), folder, { recursive: true });
    writeFileSync(join(folder, "empty, with späces.txt"), "");
    writeFileSync(join(folder, "several blocks.bin"), new Uint8Array(2_500_000));
    const files = globSync("**/*.*", { cwd: folder }).length;
    // Permissions would not stop root from reading a file.
    symlinkSync("nowhere", join(folder, "broken"));
    symlinkSync(folder, join(folder, "cycle"));

    const example = new Example(t, runtime, "--allow-read", "compress_folder.ts", folder);
    assert.equal(await example.ended, 0, example.stderr);
    assert.match(
      example.stdout,
      new RegExp(`^${files} files.*\\npmap +[\\d.]+ s.*\\nloop +[\\d.]+ s\\nThe results are the same`, "m"),
    );
    assert.match(example.stderr, /^Cannot read .*broken: .*\n$/);
  });
}

test("an empty folder is fine, and a missing one is a plain error", PATIENCE, async (t) => {
  const folder = emptyFolder(t);
  const empty = new Example(t, "node", "", "compress_folder.ts", folder);
  assert.equal(await empty.ended, 0, empty.stderr);
  assert.match(empty.stdout, /^0 files/m);
  const missing = new Example(t, "node", "", "compress_folder.ts", join(folder, "missing"));
  assert.equal(await missing.ended, 2);
  assert.match(missing.stderr, /^Cannot compress ".*missing": it is not a folder\n$/);
});
