/** Every example in the docs and in JSDoc is type-checked against the source, and those that need nothing are run. */
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { globSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import ts from "typescript";

process.chdir(join(import.meta.dirname, "../.."));
const ENTRIES = { allcores: "mod.ts", "allcores/dashboard": "dashboard.ts", "allcores/cluster": "cluster.ts" };
const files = globSync(["*.md", "docs/*.md", "*.ts", "src/**/*.ts", "runtime/adapter.ts"]);
/** The examples of other files need a server, a file of the reader's own or another package. */
const RUNNABLE = /^(README\.md|docs\/(api|pool|failures|performance)\.md|mod\.ts|src\/(options\/)?\w+\.ts)$/;

mkdirSync(".cache", { recursive: true });
const folder = mkdtempSync(".cache/docs-");
after(() => rmSync(folder, { recursive: true, force: true }));

const examples = files.flatMap((file) => {
  const raw = readFileSync(file, "utf8");
  const text = file.endsWith(".md") ? raw : raw.replace(/^ *\* ?/gm, "");
  return [...text.matchAll(/^```ts\n(.*?)^```/gms)].map(({ 1: code, index }) => {
    const line = text.slice(0, index).split("\n").length;
    const path = join(folder, `${file.replace(/\W/g, "_")}_${line}.ts`);
    writeFileSync(path, `${code}\nexport {};\n`);
    return { file, line, path };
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

for (const { file, line, path } of examples.filter((example) => RUNNABLE.test(example.file))) {
  test(`the example at ${file}:${line} runs and ends`, () => {
    const { status, stderr } = spawnSync(process.execPath, [path], { encoding: "utf8", timeout: 60_000 });
    assert.equal(status, 0, stderr);
  });
}
