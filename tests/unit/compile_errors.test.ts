/** The common slips each give a compile error that says what is wrong. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const SLIPS: [code: string, wanted: RegExp][] = [
  ["pmap((x, i) => x + i, [1])", /pass \{ index: true \}.*\n.*too few arguments/],
  ["pool.map((x, i) => x + i, [1])", /pass \{ index: true \}.*\n.*too few arguments/],
  ["pmap((x) => x + k, [1], { scope: [k] })", /Type 'number\[\]' is not assignable to type '\(\) => unknown\[\]'/],
  ["pmap((x) => x, [1], { chunksize: 2 })", /'chunksize' does not exist.*Did you mean to write 'chunkSize'/],
  ["pool.apply(() => 1, [], { timout: 2 })", /'timout' does not exist.*Did you mean to write 'timeout'/],
  ["new Pool({ worker: 2 })", /'worker' does not exist.*Did you mean to write 'workers'/],
];

/** Compiles a file that exists only in memory, with one slip on each line, and gives each line's first error. */
function compile(): Map<number, string> {
  const file = fileURLToPath(new URL("slips.ts", import.meta.url)).replaceAll("\\", "/");
  const preamble = 'import { pmap, Pool } from "../../mod.ts"; declare const k: number, pool: Pool;';
  const text = [...SLIPS.map(([code]) => `${code};`), preamble].join("\n");
  const options = { strict: true, module: ts.ModuleKind.NodeNext, allowImportingTsExtensions: true, noEmit: true };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => (name === file ? text : readFile(name));
  const program = ts.createProgram([file], options, host);
  const source = program.getSourceFile(file) as ts.SourceFile;
  const errors = new Map<number, string>();
  for (const { start = 0, messageText } of program.getSemanticDiagnostics(source)) {
    const { line } = source.getLineAndCharacterOfPosition(start);
    if (!errors.has(line)) errors.set(line, ts.flattenDiagnosticMessageText(messageText, "\n"));
  }
  return errors;
}

const errors = compile();
for (const [line, [code, wanted]] of SLIPS.entries()) {
  test(`the compile error for ${code} names the cause in its first three lines`, () => {
    assert.match(errors.get(line)?.split("\n").slice(0, 3).join("\n") ?? "It compiles", wanted);
  });
}
