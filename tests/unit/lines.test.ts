import assert from "node:assert/strict";
import { appendFileSync, mkdtempSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { lines } from "../../src/api/lines.ts";
import { blocksOf } from "../../src/engine/input/lines/blocks.ts";
import { LineCutter } from "../../src/engine/input/lines/line_cutter.ts";
import { locateError } from "../../src/engine/input/lines/positions.ts";
import { decodeLines } from "../../src/worker/lines/decode.ts";
import { readBlock } from "../../src/worker/lines/read_block.ts";

const folder = mkdtempSync(join(tmpdir(), "allcores-lines-"));
after(() => rmSync(folder, { recursive: true }));
const file = join(folder, "text");

const ENCODERS = {
  "utf-8": (text) => Buffer.from(text),
  "utf-16le": (text) => Buffer.from(text, "utf16le"),
  "utf-16be": (text) => Buffer.from(text, "utf16le").swap16(),
};
// In UTF-16, "ਊ", "ഊ" and "Ā" have bytes that look like line ends or pair up to make one.
const anyText = fc
  .array(fc.constantFrom("\n", "\r", "\r\n", "a", "é", "😀", "ਊ", "ഊ", "Ā", "\ufeff"), { maxLength: 40, size: "max" })
  .map((pieces) => pieces.join(""));
const anyEncoding = fc.constantFrom(...Object.keys(ENCODERS));

function plainLines(text) {
  const all = text.split(/\r\n|\r|\n/);
  return all.at(-1) === "" ? all.slice(0, -1) : all;
}

async function readAll(input, options) {
  const blocks = blocksOf(input, options);
  const all = await Array.fromAsync(blocks);
  const weight = all.reduce((sum, block) => sum + block.weight, 0);
  assert.equal(weight, blocks.totalBytes);
  return { blocks: all, parts: all.map(readBlock).filter((part) => part.length > 0) };
}

test("ranges and cut bytes hold the same lines, wherever the boundaries fall", async () => {
  const sizes = fc.integer({ min: 1, max: 24 });
  const property = fc.asyncProperty(
    anyText,
    anyEncoding,
    sizes,
    fc.nat(3),
    async (text, encoding, blockBytes, skip) => {
      // The skipped header makes the file large enough for ranges.
      writeFileSync(file, ENCODERS[encoding](`\ufeff${"h".repeat(16_400)}\n${text}`));
      const input = lines(file, { skip: skip + 1 });
      const byWorkers = await readAll(input, { workersCanRead: true, blockBytes });
      const byCaller = await readAll(input, { workersCanRead: false, blockBytes });
      assert.deepEqual(byWorkers.parts.flat(), plainLines(text).slice(skip));
      assert.deepEqual(byCaller.parts, byWorkers.parts);
      assert.ok(byWorkers.parts.length === 0 || byWorkers.blocks.every((block) => "path" in block));
      assert.ok(byCaller.blocks.every((block) => "bytes" in block));
    },
  );
  await fc.assert(property, { seed: 13, numRuns: 200 });
});

test("how the bytes arrive changes no line, and changes no block unless they come from a pipe", async () => {
  async function cutAll(bytes, encoding, step, skip, isLive) {
    let at = 0;
    const read = async () => {
      at += step;
      return at - step < bytes.length ? bytes.subarray(at - step, at) : undefined;
    };
    const cutter = new LineCutter({ read, close: async () => {} }, new Uint8Array(0), 0, encoding);
    await cutter.skip(skip);
    const parts = [];
    while (await cutter.hasLine()) {
      parts.push(decodeLines(await cutter.cut(cutter.position + 10, isLive), encoding).lines);
    }
    return parts;
  }
  const steps = fc.integer({ min: 1, max: 9 });
  const property = fc.asyncProperty(anyText, anyEncoding, steps, fc.nat(3), async (text, encoding, step, skip) => {
    const bytes = ENCODERS[encoding](text);
    const whole = await cutAll(bytes, encoding, 1000, skip, false);
    assert.deepEqual(whole.flat(), plainLines(text).slice(skip));
    assert.deepEqual(await cutAll(bytes, encoding, step, skip, false), whole);
    assert.deepEqual((await cutAll(bytes, encoding, step, skip, true)).flat(), whole.flat());
  });
  await fc.assert(property, { seed: 13, numRuns: 500 });
});

test("a line much longer than a block belongs to the block in which it begins", async () => {
  const expected = ["a", "é".repeat(1_200_000), "", "b", "c".repeat(40_000)];
  for (const [encoding, encode] of Object.entries(ENCODERS)) {
    writeFileSync(file, encode(expected.join("\r\n")));
    const { parts } = await readAll(lines(file, { encoding }), { workersCanRead: true });
    assert.ok(parts.flat().join("|") === expected.join("|"), encoding);
  }
});

test("a short file is spread over many blocks, gzipped or not", async () => {
  const text = Array.from({ length: 100 }, (_, i) => `${i}\n`).join("");
  for (const content of [text, gzipSync(text)]) {
    writeFileSync(file, content);
    assert.ok((await readAll(lines(file), { workersCanRead: true })).parts.length > 50);
  }
});

test("an error from a range gets its line number from the lines of the blocks before it", async () => {
  writeFileSync(file, Buffer.concat([Buffer.from("some text\n".repeat(5000)), Buffer.from([0xe9, 10, 97])]));
  let linesBefore = 0;
  let located: unknown;
  for await (const block of blocksOf(lines(file, { skip: 2 }), { workersCanRead: true })) {
    try {
      linesBefore += readBlock(block).length;
    } catch (error) {
      located = locateError(block, linesBefore, error);
      break;
    }
  }
  assert.match(String(located), /line 5001 of .* not valid utf-8/);
});

test("a range refuses a file that has shrunk, been replaced or gone, and leaves out what was appended", async () => {
  const text = "some text\n".repeat(5000);
  const changes = [
    [() => truncateSync(file, text.length - 1), /has shrunk/],
    [() => renameSync(join(folder, "other"), file), /has been replaced/],
    [() => rmSync(file), /ENOENT/],
  ];
  for (const [change, message] of changes) {
    writeFileSync(join(folder, "other"), text);
    writeFileSync(file, text);
    const { blocks } = await readAll(lines(file), { workersCanRead: true });
    appendFileSync(file, "more\n");
    assert.equal(blocks.flatMap(readBlock).length, 5000);
    change();
    assert.throws(() => readBlock(blocks[0]), message);
  }
});
