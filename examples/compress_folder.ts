// Compresses and hashes every file under a folder, on all cores and then in a plain loop. It writes nothing.
//   npm start [-- folder]
//   deno run --allow-read examples/compress_folder.ts [folder]
//   bun run examples/compress_folder.ts [folder]
import { createHash } from "node:crypto";
import { closeSync, existsSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { zstdCompressSync } from "node:zlib";
import { defaultPool, pmap } from "allcores";

/** Files are cut into blocks, or one huge file would keep a single core busy after the others had finished. */
const BLOCK_BYTES = 2 ** 20;

type Block = { path: string; start: number; length: number };
type Outcome = { place: string; path: string; start: number } & (
  | { bytes: number; packed: number; hash: string }
  | { problem: string }
);

/** Each block becomes one Zstandard frame. The frames of a file, in order, are one valid stream. */
function compress({ path, start, length }: Block): Outcome {
  const place = `${path} at ${start}`;
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    const block = new Uint8Array(length);
    const bytes = readSync(file, block, 0, length, start);
    const frame = zstdCompressSync(block.subarray(0, bytes));
    return { place, path, start, bytes, packed: frame.length, hash: createHash("sha256").update(frame).digest("hex") };
  } catch (error) {
    return { place, path, start, problem: (error as Error).message };
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function* blocksOf(path: string): Generator<Block> {
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  for (let start = 0; start === 0 || start < size; start += BLOCK_BYTES) {
    yield { path, start, length: Math.min(BLOCK_BYTES, size - start) };
  }
}

/** Links are not followed. One that leads nowhere, and a folder that cannot be listed, fail when they are read. */
function* walk(folder: string): Generator<Block> {
  try {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) yield* walk(path);
      else if (entry.isFile() || !existsSync(path)) yield* blocksOf(path);
    }
  } catch {
    yield { path: folder, start: 0, length: 1 };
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
for await (const outcome of pmap(compress, walk(folder), { ordered: false })) {
  found.set(outcome.place, JSON.stringify(outcome));
  if ("problem" in outcome) {
    console.error(`Cannot read ${outcome.path}: ${outcome.problem}`);
    continue;
  }
  if (outcome.start === 0) total.files++;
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

const differing = expected.filter((outcome) => found.get(outcome.place) !== JSON.stringify(outcome));
if (differing.length > 0 || found.size !== expected.length) {
  console.error(
    `The results differ${differing.length > 0 ? ` at ${differing[0].path}` : ""}. Did the folder change meanwhile?`,
  );
  process.exit(1);
}
console.log(
  `The results are the same, and pmap ran at ${(loopMs / parallelMs).toFixed(2)} times the speed of the loop.`,
);
