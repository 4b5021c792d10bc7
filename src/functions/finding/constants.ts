import type { AnyNode } from "acorn";
import { changesOf } from "../source/changes.ts";
import { type Declared, perWorkerCallOf, targetOf } from "../source/exports.ts";
import { isTrusted, ownFileAt } from "../source/program_files.ts";
import { enumFillerOf, writtenShapeOf } from "../source/shapes.ts";
import type { SourceFile } from "../source/source_file.ts";
import { contains, descendants, isFunction } from "../syntax.ts";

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
  const { file } = declared;
  const shape = isTrusted(file.id) ? writtenShapeOf(declared) : undefined;
  if (!shape || changesOf(declared, shape, files).length > 0) return false;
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
    return isCode || perWorkerCallOf(target) !== undefined || isConstant(target, files);
  });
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
