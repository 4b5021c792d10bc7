import type { AnyNode } from "acorn";
import { type Change, changesOf } from "../source/changes.ts";
import { type Declared, perWorkerCallOf, targetOf } from "../source/exports.ts";
import { isTrusted, ownFileAt } from "../source/program_files.ts";
import { enumFillerOf, type Shape, writtenShapeOf } from "../source/shapes.ts";
import type { SourceFile } from "../source/source_file.ts";
import { runsOnlyInWorkers } from "../source/worker_only.ts";
import { contains, descendants, isFunction } from "../syntax.ts";

/** A worker compares a watched table after every item, so a table written with more nodes than this must be listed. */
const MOST_NODES_TO_WATCH = 300;

/** Whether `use` is evaluated when the declaration `node` is, and not at some later call. */
export function isEager(file: SourceFile, node: AnyNode, use: AnyNode): boolean {
  const later = file.scopes.closest(
    use,
    (outer) => isFunction(outer) || (outer.type === "PropertyDefinition" && !outer.static),
  );
  return !later || !contains(node, later);
}

/** Whether evaluating a declaration's text again gives the value that the caller has now. */
export function isConstant(declared: Declared, files: () => string[]): boolean {
  return constantOf(declared, files) !== undefined;
}

/** As `isConstant`, but a table in the file `home` may be one that tasks hand to unseen code. Workers must watch it. */
export function constantOf(
  declared: Declared,
  files: () => string[],
  home?: SourceFile,
): { isWatched: boolean } | undefined {
  const { file } = declared;
  const shape = isTrusted(file.id) ? writtenShapeOf(declared) : undefined;
  if (!shape) return undefined;
  const changes = changesOf(declared, shape, files);
  const isWatched = changes.length > 0;
  if (isWatched && !(file === home && canBeWatched(declared, shape, changes))) return undefined;
  return isMadeOfConstants(declared, files, home) ? { isWatched } : undefined;
}

function isMadeOfConstants(declared: Declared, files: () => string[], home: SourceFile | undefined): boolean {
  const { file } = declared;
  const filler = enumFillerOf(declared);
  const node = filler ?? (file.initialiserOf(declared.binding) as AnyNode);
  if (isFunction(node) && !filler)
    return node.type !== "ArrowFunctionExpression" || outerThisIn(file, node).length === 0;
  return file.referencesIn(node).every(({ binding, members, node: use }) => {
    if (!binding || !(filler || isEager(file, node, use))) return true;
    const target = targetOf(file, binding, members);
    const imported = target.file.importOf(target.binding);
    if (imported) return ownFileAt(target.file.id, imported.specifier) === undefined;
    // A class or function is the same one whether it comes along or is listed.
    const isCode = target.rest.length === 0 && target.file.functionOf(target.binding) !== undefined;
    return isCode || perWorkerCallOf(target) !== undefined || constantOf(target, files, home) !== undefined;
  });
}

/** Whether a table goes to unseen code only inside tasks, so that on the calling thread it is still as written. */
function canBeWatched({ file, binding }: Declared, shape: Shape, changes: Change[]): boolean {
  const node = file.fixedValueOf(binding);
  const isTable = /^(object|array|collection)$/.test(shape.kind);
  const isHandedOnByTask = (change: Change): boolean =>
    !change.isCertain &&
    "callee" in change.node &&
    (runsOnlyInWorkers(change) || (change.call !== undefined && runsOnlyInWorkers(change.call)));
  return (
    isTable && node !== undefined && descendants(node).length <= MOST_NODES_TO_WATCH && changes.every(isHandedOnByTask)
  );
}

/** The uses, in an arrow, of the `this` around it. */
export function outerThisIn(file: SourceFile, arrow: AnyNode): AnyNode[] {
  const hasOwnThis = (outer: AnyNode): boolean =>
    (isFunction(outer) && outer.type !== "ArrowFunctionExpression") || outer.type === "ClassBody";
  const around = file.scopes.closest(arrow, hasOwnThis);
  return descendants(arrow).filter(
    (node) => node.type === "ThisExpression" && file.scopes.closest(node, hasOwnThis) === around,
  );
}
