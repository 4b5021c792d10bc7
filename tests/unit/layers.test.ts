/** Imports point only downward, as docs/architecture.md lists the layers, and never close a circle. Types count too. */
import assert from "node:assert/strict";
import { globSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { test } from "node:test";
import ts from "typescript";

const root = new URL("../../", import.meta.url);

/** From the top down. The folders of one layer are checked for circles like any others. */
const LAYERS = [
  /^\w+\.ts$/,
  /^src\/(cli|cluster|dashboard|plugin)\//,
  /^src\/api\//,
  /^src\/monitor\//,
  /^src\/engine\//,
  /^src\/functions\//,
  /^runtime\//,
  /^src\/worker\//,
  /^src\/protocol\//,
  /^src\/codec\//,
  /^src\/base\//,
];

type Import = [from: string, to: string];

const files = globSync(["*.ts", "src/**/*.ts", "runtime/**/*.ts"], { cwd: root }).map((file) =>
  file.replaceAll("\\", "/"),
);
const imports: Import[] = files.flatMap((file) =>
  ts
    .preProcessFile(readFileSync(new URL(file, root), "utf8"))
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }): Import => [file, posix.join(posix.dirname(file), fileName)]),
);

const layerOf = (file: string) => LAYERS.findIndex((layer) => layer.test(file));
const upward = (all: Import[]) => all.filter(([from, to]) => layerOf(to) < layerOf(from));

/** Each circle as a path that ends where it began. */
function circles(all: Import[]): string[] {
  const found: string[] = [];
  const done = new Set<string>();
  const visit = (node: string, path: string[]): void => {
    if (path.includes(node)) found.push([...path.slice(path.indexOf(node)), node].join(" > "));
    if (path.includes(node) || done.has(node)) return;
    for (const next of new Set(all.filter(([from]) => from === node).map(([, to]) => to))) visit(next, [...path, node]);
    done.add(node);
  };
  for (const [from] of all) visit(from, []);
  return found;
}

/** The import as one between two entries of the same folder, such as `src/engine/work` and `src/engine/input`. */
function betweenSiblings([from, to]: Import): Import {
  const [a, b] = [from.split("/"), to.split("/")];
  // `runtime` stands between the layers of `src`, so those are compared as layers.
  const depth = Math.max(a.findIndex((name, i) => name !== b[i]) + 1, 1);
  const cut = (names: string[]) => names.slice(0, names[0] === "src" ? Math.max(depth, 2) : depth).join("/");
  return [cut(a), cut(b)];
}

test("every source file is in a layer, and its imports are found", () => {
  assert.deepEqual(
    files.filter((file) => layerOf(file) < 0),
    [],
  );
  assert.ok(imports.length > files.length, `Only ${imports.length} imports`);
});

test("no import points upward", () => assert.deepEqual(upward(imports), []));

test("no files import each other in a circle", () => assert.deepEqual(circles(imports), []));

test("no folders import each other in a circle", () => {
  const isFolder = (name: string) => !name.endsWith(".ts");
  assert.deepEqual(circles(imports.map(betweenSiblings).filter((pair) => pair.every(isFolder))), []);
});

test("no part of the engine imports the scheduler", () => {
  assert.deepEqual(
    imports.filter(([from, to]) => from.startsWith("src/engine/") && to === "src/engine/scheduler.ts"),
    [],
  );
});

test("the checks catch a planted import", () => {
  const planted: Import = ["src/engine/work/chunk.ts", "src/engine/dispatch/dispatcher.ts"];
  assert.equal(upward([["src/codec/writer.ts", "src/api/pool.ts"]]).length, 1);
  assert.notDeepEqual(circles([...imports, planted]), []);
  assert.deepEqual(betweenSiblings(planted), ["src/engine/work", "src/engine/dispatch"]);
});
