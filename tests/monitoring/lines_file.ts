import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestContext } from "node:test";

export const LINES = 200_000;

/** Writes a 10 MB file in which each line holds its own number, and gives its path. */
export function writeLines(t: TestContext): string {
  const folder = mkdtempSync(join(tmpdir(), "allcores-monitoring-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const file = join(folder, "numbers.txt");
  writeFileSync(file, Array.from({ length: LINES }, (_, i) => `${String(i).padStart(49)}\n`).join(""));
  return file;
}

/** A step that holds the file's last line until `release` is called, so that a test can look at unfinished work. */
export function holdLastLine() {
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const last = LINES - 1;
  return {
    step: (line: string) => {
      if (Number(line) === last) Atomics.wait(gate, 0, 0);
      return line.length;
    },
    scope: () => [gate, last],
    release() {
      Atomics.store(gate, 0, 1);
      Atomics.notify(gate, 0);
    },
  };
}
