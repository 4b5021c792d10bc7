import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import {
  closeSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readlinkSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { type LinesOptions, lines } from "../../../mod.ts";
import { type CaseContext, topic } from "../harness.ts";
import { collect, eventually, failureOf, range } from "../support/checks.ts";
import { startProgram } from "../support/programs.ts";

const { test, testOnce } = topic("lines");

/** Gives a function that saves a file for this case alone. */
function scratch({ defer }: CaseContext) {
  const folder = mkdtempSync(join(tmpdir(), "allcores-lines-"));
  // After a failure another worker may still be reading its block, and Windows keeps the folder of an open file.
  defer(() => rm(folder, { recursive: true, force: true, maxRetries: 20 }));
  let saved = 0;
  const save = (content: string | Uint8Array, name = `${++saved}.txt`) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  return { folder, save };
}

/** Each way to read lines, which must all agree. */
function readers({ pool }: CaseContext) {
  return [
    (input: AsyncIterable<string>) => collect(input),
    async (input: AsyncIterable<string>) => await pool.map((line) => line, input),
    async (input: AsyncIterable<string>) => await pool.parallel(input).toArray(),
  ];
}

async function expectLines(context: CaseContext, input: AsyncIterable<string>, expected: string[], label = "") {
  for (const read of readers(context)) {
    const actual = await read(input);
    const wrong = expected.findIndex((line, i) => line !== actual[i]);
    assert.deepEqual({ count: actual.length, wrong }, { count: expected.length, wrong: -1 }, label);
  }
}

async function expectFailure(context: CaseContext, input: AsyncIterable<string>, message: RegExp) {
  for (const read of readers(context)) assert.match((await failureOf(read(input))).message, message);
}

const utf16 = (text: string) => Buffer.from(text, "utf16le");
/** Large enough for workers to read by themselves. One line is longer than many blocks. */
const SAMPLE = range(900).map((i) => (i % 50 === 7 ? "" : `${i};Zürich 😀 ਊ${"x".repeat(i === 400 ? 40_000 : i % 9)}`));

test("a file gives the same lines however it was saved", async (context) => {
  const { save } = scratch(context);
  const text = `${SAMPLE.join("\n")}\n`;
  const forms: Record<string, string | Uint8Array> = {
    LF: text,
    CRLF: text.replaceAll("\n", "\r\n"),
    CR: text.replaceAll("\n", "\r"),
    "no last line end": text.slice(0, -1),
    "UTF-8 with a mark": `\ufeff${text}`,
    "UTF-16LE": utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`),
    "UTF-16BE": utf16(`\ufeff${text}`).swap16(),
    gzip: gzipSync(text),
    "gzip of UTF-16": gzipSync(utf16(`\ufeff${text}`)),
    "gzip in two members": Buffer.concat([gzipSync(text.slice(0, 3)), gzipSync(text.slice(3))]),
  };
  for (const [form, content] of Object.entries(forms)) await expectLines(context, lines(save(content)), SAMPLE, form);
});

test("an empty file has no lines, and an empty line is a line", async (context) => {
  const { save } = scratch(context);
  await expectLines(context, lines([save(""), save("\ufeff"), save(gzipSync("")), save("", "empty.gz")]), []);
  await expectLines(context, lines([]), []);
  await expectLines(context, lines(save("\n\r\n\r\ufeffa")), ["", "", "", "\ufeffa"]);
});

test("skip drops lines from each file of a list", async (context) => {
  const { save } = scratch(context);
  const url = pathToFileURL(save("\ufeffname\r\n\r\na\r\nb"));
  const files = [url, save("name"), save(gzipSync("name\n\nc\n")), save(`name\n\n${SAMPLE.join("\n")}`), url.href];
  await expectLines(context, lines(files, { skip: 2 }), ["a", "b", "c", ...SAMPLE, "a", "b"]);
});

test("bytes that are not valid name their line and the encoding option, which then works", async (context) => {
  const { save } = scratch(context);
  const before = range(3000).map((i) => `line ${i}`);
  const content = Buffer.from(`head\n${before.join("\n")}\n\x80 caf\xe9\nend\n`, "latin1");
  for (const file of [save(content, "old.txt"), save(gzipSync(content), "old.txt.gz")]) {
    const files = [save("head\nfine\n"), file];
    const message = /line 3002 of ".*old\.txt(\.gz)?" as its bytes are not valid utf-8.*encoding: "windows-1252"/;
    await expectFailure(context, lines(files, { skip: 1 }), message);
    await expectLines(context, lines(files, { skip: 1, encoding: "windows-1252" }), [
      "fine",
      ...before,
      "€ café",
      "end",
    ]);
  }
  await expectFailure(context, lines(save(utf16("\ufeffa\nb").subarray(0, -1))), /line 2 .* not valid utf-16le/);
  await expectFailure(context, lines(save(Buffer.from("a\n😀").subarray(0, -1))), /line 2 .* not valid utf-8/);
});

test("UTF-16 with no byte order mark is refused until it is named", async (context) => {
  const file = scratch(context).save(utf16("ab\ncd\n"));
  await expectFailure(context, lines(file), /looks like UTF-16 .* encoding: "utf-16le"/);
  await expectLines(context, lines(file, { encoding: "utf-16le" }), ["ab", "cd"]);
});

test("a missing file, a folder, an archive and a cut-off .gz are clear errors", async (context) => {
  const { folder, save } = scratch(context);
  await expectFailure(context, lines([save("a"), join(folder, "absent.log")]), /absent\.log" as there is no such file/);
  await expectFailure(context, lines(folder), /it is a folder/);
  await expectFailure(context, lines(save("PK\x03\x04abc\ndef")), /it is a zip archive/);
  const packed = gzipSync(SAMPLE.join("\n"));
  for (const length of [1, 12, packed.length >> 1, packed.length - 1]) {
    const file = save(packed.subarray(0, length), "cut.gz");
    await expectFailure(context, lines(file), /cut\.gz" as its gzip data is cut off/);
  }
});

test("a file that shrinks during the work is an error", async (context) => {
  const { save } = scratch(context);
  const text = `${"x".repeat(999)}\n`.repeat(8000);
  // A map that may hold few results cannot have read the whole file by its first.
  const map = (input: AsyncIterable<string>) => context.pool.map((line) => line.length, input, { maxPending: 100 });
  for (const read of [(input: AsyncIterable<string>) => input, map]) {
    const file = save(text);
    const readAndShorten = async () => {
      let seen = 0;
      for await (const _ of read(lines(file))) if (seen++ === 0) truncateSync(file, 1500);
    };
    assert.match((await failureOf(readAndShorten())).message, /line \d+ of .* the file has shrunk/);
  }
});

test("a line over 256 MiB is refused, by its number", async (context) => {
  const file = scratch(context).save("first\nsecond\nthird is long");
  // The rest is a hole, which reads as zeros and takes no room on the disk.
  truncateSync(file, 2 ** 28 + 14);
  const read = readers(context).at(context.backend === "inline" ? 0 : -1) as typeof collect;
  assert.match((await failureOf(read(lines(file)))).message, /line 3 of .* longer than the limit of 256 MiB/);
});

testOnce("a loop gets the lines before one that cannot be read, in order even if it asks ahead", async (context) => {
  const iterator = lines(scratch(context).save(Buffer.from("a\nb\nc\n\xff\nd", "latin1")))[Symbol.asyncIterator]();
  const steps = await Promise.allSettled(range(5).map(() => iterator.next()));
  const seen = steps.map((step) => (step.status === "fulfilled" ? step.value.value : step.reason.line));
  assert.deepEqual(seen, ["a", "b", "c", 4, undefined]);
});

testOnce("wrong arguments are refused at the call", () => {
  const wrong: [unknown, unknown, RegExp][] = [
    [undefined, {}, /each file must be a path or a file: URL/],
    [["a", 3], {}, /current value is 3/],
    ["https://example.test/a.log", {}, /Download it/],
    ["a", { skip: -1 }, /skip must be a whole number/],
    ["a", { encoding: "klingon" }, /encoding must be a name such as/],
    ["a", { encodng: "utf-8" }, /Did you mean "encoding"/],
  ];
  for (const [files, options, message] of wrong) {
    assert.throws(() => lines(files as string, options as LinesOptions), message);
  }
});

test("no file stays open after a break or a failure", ["procfs"], async (context) => {
  const { folder, save } = scratch(context);
  const text = SAMPLE.join("\n").repeat(8);
  for (const file of [save(text), save(gzipSync(text))]) {
    for await (const _ of lines(file)) break;
    for await (const _ of context.pool.map((line) => line, lines(file))) break;
  }
  await expectFailure(context, lines(save(Buffer.from(`\xff${text}`, "latin1"))), /line 1 of/);
  const leadsHere = (descriptor: string) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`).startsWith(folder);
    } catch {
      return false;
    }
  };
  await eventually(() => !readdirSync("/proc/self/fd").some(leadsHere));
});

test("a pipe's lines arrive as they are written, and a break does not wait for more", ["procfs"], async (context) => {
  const pipe = join(scratch(context).folder, "pipe");
  execFileSync("mkfifo", [pipe]);
  const writer = openSync(pipe, "r+");
  context.defer(() => closeSync(writer));
  writeSync(writer, "1\r");
  const seen: number[] = [];
  for await (const number of context.pool.map(Number, lines(pipe))) {
    if (seen.push(number) === 3) break;
    writeSync(writer, `${number === 1 ? "\n" : ""}${number + 1}\n`);
  }
  assert.deepEqual(seen, [1, 2, 3]);
});

test("a program that leaves an idle pipe ends", ["programs", "procfs"], async (context) => {
  const pipe = join(scratch(context).folder, "pipe");
  execFileSync("mkfifo", [pipe]);
  const writer = openSync(pipe, "r+");
  context.defer(() => closeSync(writer));
  writeSync(writer, "go\nstop\n");
  const ending = await startProgram(context, "reads_lines", pipe).ending;
  assert.deepEqual(ending, { status: 0, stdout: "go\nstop\n", stderr: "" });
});
