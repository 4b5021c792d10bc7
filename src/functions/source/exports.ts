/** Follows imports to the declarations that they name. */
import type { AnyNode } from "acorn";
import { calleeOf, lastOf, pathOf } from "../syntax.ts";
import { sourceFile } from "./parsed_files.ts";
import { isLibrary, ownFileAt } from "./program_files.ts";
import type { Binding } from "./scopes.ts";
import type { Import, Place, SourceFile } from "./source_file.ts";

/** A binding with the file that declares it. */
export interface Declared {
  file: SourceFile;
  binding: Binding;
}

/** Where an import ends: at a declaration, or at an import of something that is not a script of the program's. */
export interface Target extends Declared {
  /** The members that are still to be read from the binding. */
  rest: string[];
}

/** Follows `binding.members` through imports and re-exports. It stops at an import that it cannot see into. */
export function targetOf(file: SourceFile, binding: Binding, members: string[] = [], depth = 0): Target {
  const imported = depth < 32 ? file.importOf(binding) : undefined;
  return (imported && exportAt(file, imported, members, depth)) ?? { file, binding, rest: members };
}

function exportAt(from: SourceFile, imported: Import, members: string[], depth: number): Target | undefined {
  const file = sourceFile(ownFileAt(from.id, imported.specifier));
  if (!file || depth >= 32) return undefined;
  let path = [...imported.path, ...members];
  const isWholeAsDefault = !file.scopes.isModule && path[0] === "default" && !file.exports.has("default");
  if (isWholeAsDefault) path = path.slice(1);
  const named = path[0] ? file.exports.get(path[0]) : undefined;
  if (named) return targetOf(file, named, path.slice(1), depth + 1);
  const whole = file.exports.get("");
  if (whole) return targetOf(file, whole, path, depth + 1);
  for (const other of path.length > 0 && path[0] !== "default" ? file.reexported : []) {
    const target = exportAt(file, other, path, depth + 1);
    if (target) return target;
  }
  return undefined;
}

/** What an expression such as `helper` or `lib.helper` names. */
export function targetAt(file: SourceFile, node: AnyNode | undefined): Target | undefined {
  const path = node && pathOf(lastOf(node) as AnyNode);
  const found = path && file.scopes.resolvePath(path, node);
  return found && targetOf(file, found.binding, path.slice(found.length));
}

/** The function or class that an expression is, or names for good. */
export function functionAt(file: SourceFile, node: AnyNode): Place | undefined {
  if (/Function|Class/.test(node.type)) return { file, node };
  const target = targetAt(file, node);
  const value = target?.rest.length === 0 ? target.file.functionOf(target.binding) : undefined;
  return value && { file: (target as Target).file, node: value };
}

/** The name of the export of allcores that a call calls, if it calls one. */
export function libraryCall(file: SourceFile, call: AnyNode | null | undefined): string | undefined {
  if (!call || calleeOf(call).length === 0) return undefined;
  const target = targetAt(file, (call as { callee: AnyNode }).callee);
  const imported = target?.file.importOf(target.binding);
  if (!target || !imported || !isLibrary(target.file.id, imported.specifier)) return undefined;
  return [...imported.path, ...target.rest].at(-1);
}

/** The `perWorker(…)` call that makes a binding's value. */
export function perWorkerCallOf({ file, binding }: Declared): (AnyNode & { arguments: AnyNode[] }) | undefined {
  const value = file.initialiserOf(binding);
  const call = value?.type === "AwaitExpression" ? value.argument : value;
  return call?.type === "CallExpression" && libraryCall(file, call) === "perWorker" ? call : undefined;
}

/** The package that a specifier is part of: "dayjs" for "npm:dayjs@1/plugin/utc". */
export function packageOf(specifier: string): string {
  return /^(?:npm:|jsr:|node:)?((?:@[^/]+\/)?[^/@.][^/@]*)/.exec(specifier)?.[1] ?? specifier;
}
