/**
 * Every example in the docs and in JSDoc is type-checked against the source. Those that need nothing from their reader
 * are run, and must give the results that their comments show.
 */
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { globSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { after, describe, test } from "node:test";
import ts from "typescript";
import { instrument, mismatches } from "./shown_results.ts";

process.chdir(join(import.meta.dirname, "../.."));
const ENTRIES = { allcores: "mod.ts", "allcores/dashboard": "dashboard.ts", "allcores/cluster": "cluster.ts" };
const files = globSync(["*.md", "docs/*.md", "*.ts", "src/**/*.ts", "runtime/adapter.ts"]);
/** These need a server, the network or a value of the reader's own. */
const NOT_RUNNABLE = /"allcores\/(cluster|dashboard)"|\bfetch\(|\.listen\(|^declare /m;

mkdirSync(".cache", { recursive: true });
const folder = mkdtempSync(".cache/docs-");
after(() => rmSync(folder, { recursive: true, force: true }));
// A project of its own, with the built package installed.
writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
mkdirSync(join(folder, "node_modules"));
symlinkSync(process.cwd(), join(folder, "node_modules/allcores"), "junction");

const examples = files.flatMap((file) => {
  const raw = readFileSync(file, "utf8");
  const text = file.endsWith(".md") ? raw : raw.replace(/^ *\* ?/gm, "");
  return [...text.matchAll(/^```ts\n(.*?)^```/gms)].map(({ 1: code, index }) => {
    const line = text.slice(0, index).split("\n").length;
    const path = join(folder, `${file.replace(/\W/g, "_")}_${line}.ts`);
    writeFileSync(path, `${code}\nexport {};\n`);
    return { file, line, path, code };
  });
});

const { options } = ts.parseJsonConfigFileContent(
  ts.readConfigFile("tsconfig.json", ts.sys.readFile).config,
  ts.sys,
  ".",
);
const paths = Object.fromEntries(Object.entries(ENTRIES).map(([name, file]) => [name, [join(process.cwd(), file)]]));
const program = ts.createProgram([...examples.map(({ path }) => path), ...Object.values(ENTRIES)], {
  ...options,
  paths,
  noEmit: true,
  rewriteRelativeImportExtensions: false,
});

test("every example type-checks", () => {
  assert.ok(examples.length > 50, `Only ${examples.length} examples were found`);
  const problems = examples.flatMap(({ file, line, path }) => {
    const source = program.getSourceFile(path);
    return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map(
      ({ messageText }) => `${file}:${line}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`,
    );
  });
  assert.deepEqual(problems, []);
});

test("every export has JSDoc with an example", () => {
  const checker = program.getTypeChecker();
  const lacking = Object.values(ENTRIES).flatMap((entry) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry) as ts.Node) as ts.Symbol)
      .map((symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol))
      .filter((symbol) => !symbol.getJsDocTags().some(({ name }) => name === "example"))
      .map(({ name }) => name),
  );
  assert.deepEqual(lacking, []);
});

/** Runs it in an empty folder, where it may write. */
function run(path: string, code: string): Promise<{ hasFailed: boolean; stdout: string; stderr: string }> {
  const cwd = resolve(path.replace(/\.ts$/, ""));
  mkdirSync(cwd);
  writeFileSync(join(cwd, "example.ts"), `${code}\nexport {};\n`);
  const { NODE_TEST_CONTEXT: _, ...env } = process.env;
  const flags = ["--import", new URL("print_shown.ts", import.meta.url).href];
  return new Promise((done) => {
    execFile(process.execPath, [...flags, "example.ts"], { cwd, env, timeout: 90_000 }, (error, stdout, stderr) =>
      done({ hasFailed: error !== null, stdout, stderr: stderr || String(error) }),
    );
  });
}

describe("running", { concurrency: 2 }, () => {
  const runnable = examples.filter(({ code }) => !NOT_RUNNABLE.test(code));
  test("most examples are run, and many show a result", () => {
    assert.ok(runnable.length > examples.length * 0.6, `${runnable.length} of ${examples.length}`);
    assert.ok(runnable.flatMap(({ code }) => instrument(code).shown).length > 40);
  });

  for (const { file, line, path, code: original } of runnable) {
    test(`the example at ${file}:${line} ends, and gives what it shows`, async (t) => {
      const { code, shown } = instrument(original);
      const { hasFailed, stdout, stderr } = await run(path, code);
      if (hasFailed && /ENOENT/.test(stderr)) return t.skip("It reads a file of the reader's own");
      assert.ok(!hasFailed, stderr);
      assert.deepEqual(mismatches(shown, stdout), []);
    });
  }
});
