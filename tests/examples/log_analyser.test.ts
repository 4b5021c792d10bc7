import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { Example, PATIENCE, RUNTIMES } from "./run_example.ts";

const records = Array.from({ length: 3000 }, (_, id) => ({
  id,
  level: id % 3 ? "info" : "error",
  http: { ms: id % 2 },
}));
const text = `${records.map((record) => JSON.stringify(record)).join("\r\n")}\r\n\r\nnot JSON`;

for (const runtime of RUNTIMES) {
  test(`${runtime}: the log analyser describes each field of plain and gzipped files`, PATIENCE, async (t) => {
    const folder = mkdtempSync(join(tmpdir(), "logs-"));
    t.after(() => rmSync(folder, { recursive: true }));
    const files = [join(folder, "today.ndjson"), join(folder, "yesterday.ndjson.gz")];
    writeFileSync(files[0], text);
    writeFileSync(files[1], gzipSync(text));
    const example = new Example(t, runtime, "--allow-read", "log_analyser.ts", ...files);
    assert.equal(await example.ended, 0, example.stderr);
    assert.deepEqual(example.stdout.trimEnd().split("\n"), [
      "6000 records, and 2 lines that are not JSON objects",
      "id is in 6000: over 1000 different values; from 0 to 2999, mean 1499.5",
      'level is in 6000: "info" (4000), "error" (2000)',
      "http.ms is in 6000: 0 (3000), 1 (3000); from 0 to 1, mean 0.5",
    ]);
  });
}
