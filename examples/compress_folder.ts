// Compresses and hashes every file under a folder, on all cores and then in a plain loop. It writes nothing.
//   npm start [-- folder]
//   deno run --allow-read examples/compress_folder.ts [folder]
//   bun run examples/compress_folder.ts [folder]
import { createHash } from "node:crypto";
import { closeSync, existsSync, fstatSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { zstdCompressSync } from "node:zlib";
import { defaultPool, pmap } from "allcores";

type Outcome = { path: string; bytes: number; packed: number; hash: string } | { path: string; problem: string };

/** A block at a time, so that a file of any size fits in memory. Zstandard frames in a row are one valid stream. */
function compress(path: string): Outcome {
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    const block = new Uint8Array(Math.min(fstatSync(file).size + 1, 2 ** 20));
    const hash = createHash("sha256");
    let [bytes, packed] = [0, 0];
    for (let length = readSync(file, block); length > 0; length = readSync(file, block)) {
      const frame = zstdCompressSync(block.subarray(0, length));
      hash.update(frame);
      bytes += length;
      packed += frame.length;
    }
    return { path, bytes, packed, hash: hash.digest("hex") };
  } catch (error) {
    return { path, problem: (error as Error).message };
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** Links are not followed. One that leads nowhere, and a folder that cannot be listed, fail when they are read. */
function* walk(folder: string): Generator<string> {
  try {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) yield* walk(path);
      else if (entry.isFile() || !existsSync(path)) yield path;
    }
  } catch {
    yield folder;
  }
}

const folder = process.argv[2] ?? "node_modules";
if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
  console.error(`Cannot compress "${folder}": it is not a folder`);
  process.exit(2);
}
console.log(`Compressing and hashing every file under ${folder}`);

const found = new Map<string, string>();
const total = { files: 0, bytes: 0, packed: 0 };
let start = performance.now();
const scope = () => [openSync, fstatSync, readSync, closeSync, zstdCompressSync, createHash];
for await (const outcome of pmap(compress, walk(folder), { scope, ordered: false })) {
  found.set(outcome.path, JSON.stringify(outcome));
  if ("problem" in outcome) {
    console.error(`Cannot read ${outcome.path}: ${outcome.problem}`);
    continue;
  }
  total.files++;
  total.bytes += outcome.bytes;
  total.packed += outcome.packed;
}
const parallelMs = performance.now() - start;

const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;
const seconds = (ms: number) => `${(ms / 1000).toFixed(2)} s`;
console.log(
  `${total.files.toLocaleString("en")} files, ${megabytes(total.bytes)}, compressed to ${megabytes(total.packed)}`,
);
console.log(`pmap  ${seconds(parallelMs)} on ${defaultPool().stats.workers} workers, their start included`);

start = performance.now();
const expected = Array.from(walk(folder), compress);
const loopMs = performance.now() - start;
console.log(`loop  ${seconds(loopMs)}`);

const differing = expected.filter((outcome) => found.get(outcome.path) !== JSON.stringify(outcome));
if (differing.length > 0 || found.size !== expected.length) {
  console.error(
    `The results differ${differing.length > 0 ? ` at ${differing[0].path}` : ""}. Did the folder change meanwhile?`,
  );
  process.exit(1);
}
console.log(
  `The results are the same, and pmap ran at ${(loopMs / parallelMs).toFixed(2)} times the speed of the loop.`,
);
