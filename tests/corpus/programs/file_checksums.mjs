import { createHash } from "node:crypto";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import { pmap } from "allcores";
import { gzip } from "pako";

async function checksum(file) {
  const bytes = await readFile(file);
  const state = await setTimeout(1, "read");
  return [path.basename(file), state, createHash("sha256").update(bytes).digest("hex"), gzip(bytes).length];
}

const folder = await mkdtemp(path.join(tmpdir(), "checksums-"));
try {
  const files = ["a.txt", "b.txt"].map((name) => path.join(folder, name));
  for (const file of files) await writeFile(file, path.basename(file).repeat(100));
  console.log(await pmap(checksum, files));
} finally {
  await rm(folder, { recursive: true });
}
