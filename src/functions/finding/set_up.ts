/** Finds the code that configures a package, which a worker's own copy of that package has not run. */

import type { AnyNode } from "acorn";
import { host } from "../../../runtime/hosts/host.ts";
import { marks, sourceOf } from "../marks.ts";
import { type Change, changesOf } from "../source/changes.ts";
import { libraryCall, packageOf } from "../source/exports.ts";
import { sourceFile } from "../source/parsed_files.ts";
import { callerOf, ownFileAt, textOf } from "../source/program_files.ts";
import type { Shape } from "../source/shapes.ts";
import type { Import, Place, SourceFile } from "../source/source_file.ts";
import { isFunction } from "../syntax.ts";
import { Match } from "./matching.ts";

const PACKAGE: Shape = { kind: "package" };

/** A test on the text alone: whether a statement starts with one of the names that a file takes from the package. */
function maySetUp(text: string, name: string): boolean {
  const quoted = `["'](?:npm:|jsr:|node:)?${name.replace(/[^\w]/g, "\\$&")}[/@"']`;
  const clauses = Array.from(text.matchAll(new RegExp(`\\b(?:import|const|let|var)\\b([^;"']*)${quoted}`, "g")));
  if (clauses.length === 0) return new RegExp(quoted).test(text);
  const names = clauses
    .flatMap(([, clause]) => clause.match(/[\w$]+/g) ?? ["import"])
    .filter((word) => !/^(from|as|type|require)$/.test(word));
  const anyName = `(?:${names.join("|").replaceAll("$", "\\$")})`;
  const start = `(?:^|[;{)]|=>|&&|\\belse|\\bvoid)\\s*(?:await\\s+)?(?:\\(0, )?`;
  const indirect = `\\.(?:use|extend|config|register|set|init)\\w*\\(|\\(${anyName}\\b|=\\s*${anyName}\\b[\\w.]*;?$|export\\s*\\{`;
  return (
    clauses.some(([, clause]) => !/\w/.test(clause)) ||
    new RegExp(`${start}${anyName}\\s*[.([]|${indirect}`, "m").test(text)
  );
}

/** The program's set-up of a package, and its imports of that package that are there for their effect alone. */
export function setUpOf(name: string, files: () => string[]): { changes: Change[]; imports: [SourceFile, Import][] } {
  const candidates = files().flatMap((id) => (maySetUp(textOf(id) ?? "", name) && sourceFile(id)) || []);
  const isOfIt = (file: SourceFile, imported: Import | undefined): boolean =>
    imported !== undefined && packageOf(imported.specifier) === name && !ownFileAt(file.id, imported.specifier);
  const changes = candidates.flatMap((file) =>
    file.scopes.topLevel
      .filter((binding) => isOfIt(file, file.importOf(binding)))
      .flatMap((binding) => changesOf({ file, binding }, PACKAGE, files)),
  );
  return {
    changes: changes.filter(({ isCertain }) => isCertain),
    imports: candidates.flatMap((file) =>
      file.bareImports.filter((each) => isOfIt(file, each)).map((each): [SourceFile, Import] => [file, each]),
    ),
  };
}

/** The function given to `perWorker` that `place` is in. */
export function makerAround({ file, node }: Place): AnyNode | undefined {
  return file.scopes.closest(
    node,
    (outer) => isFunction(outer) && libraryCall(file, file.scopes.parentOf(outer)) === "perWorker",
  );
}

/** Whether `perWorker` has run this function on this thread. It may stand in a branch that was not taken. */
export function hasRun(maker: Place): boolean {
  const { file, node } = maker;
  const call = file.scopes.parentOf(node) as AnyNode;
  return [...marks.makers.values()].some(({ make, site }) => {
    const built = marks.built.get(make);
    if (built) return built.file === file.id && built.end === node.end;
    const { id, line } = callerOf(site) ?? {};
    const isHere =
      id === file.id && (line === undefined || (line >= file.lineAt(call.start) && line <= file.lineAt(node.start)));
    const mayBeTailCall = host.dropsTailCalls && /^(Return|Arrow)/.test(file.scopes.parentOf(call)?.type ?? "");
    return (isHere || mayBeTailCall) && new Match(maker, sourceOf(make)).fits;
  });
}

/** Whether a test file replaces a module with a mock, which exists only on the test's own thread. */
export function isMocked(from: string, specifier: string, running: string[]): boolean {
  const target = ownFileAt(from, specifier) ?? specifier.replace(/^node:/, "");
  return running.some((id) =>
    Array.from(
      (textOf(id) ?? "").matchAll(/\b(?:(?:vi|jest)\.(?:mock|doMock)|mock\.module)\(\s*(?:import\()?["']([^"']+)["']/g),
    ).some(([, mocked]) => (ownFileAt(id, mocked) ?? mocked.replace(/^node:/, "")) === target),
  );
}
