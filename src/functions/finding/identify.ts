/** Recognises a value as something that the program imports from a package, which workers can then import too. */
import type { AnyNode, CallExpression } from "acorn";
import type { CallSite } from "../call_site.ts";
import { type ImportMark, marks } from "../marks.ts";
import { libraryCall, targetAt } from "../source/exports.ts";
import { sourceFile } from "../source/parsed_files.ts";
import { callerOf, filesAround, isBundle, isLibrary, ownFileAt, textOf } from "../source/program_files.ts";
import type { Place, SourceFile } from "../source/source_file.ts";
import { calledName } from "../syntax.ts";
import { importedValue } from "./current_values.ts";
import { callsAt } from "./locate.ts";

const TAKES_A_TASK = /^(p?map(Values|Chunks)?|starmap|postpone|apply|broadcast|actor|stream|withScope)$/;
/** Deep enough for `_.camelCase`, and for `z.string` in a module's default export. */
const DEEPEST_MEMBER = 2;

/** The expression that the call at `site` passes as its function, if that call can be told. */
export function taskArgumentAt(site: CallSite): Place | undefined {
  const named = callsAt(site).filter(({ node }) => node.arguments.length > 0 && TAKES_A_TASK.test(calledName(node)));
  const direct = named.filter(({ file, node }) => libraryCall(file, node) !== undefined);
  // An array's own `map` takes no items.
  const calls =
    direct.length > 0 ? direct : named.filter(({ node }) => calledName(node) !== "map" || node.arguments.length > 1);
  const call = calls.length > 1 ? callAtColumn(site, calls) : calls[0];
  return call && { file: call.file, node: call.node.arguments[0] };
}

/** Columns count in the line as written, with its types, so the call is told by its name. */
function callAtColumn<Call extends Place>(site: CallSite, calls: Call[]): Call | undefined {
  const { id = "", line = 0 } = callerOf(site) ?? {};
  const column = Number(/:\d+:(\d+)$/.exec(site.place() ?? "")?.[1]) - 1;
  const words = Array.from(
    textOf(id)
      ?.split("\n")
      [line - 1]?.matchAll(/[\w$]+/g) ?? [],
  );
  const word = words.find(({ 0: text, index }) => index <= column && column <= index + text.length);
  const named = calls.filter(({ node }) => calledName(node) === word?.[0]);
  const same = words.filter(([text]) => text === word?.[0]);
  const inOrder = named.sort((a, b) => (a.node as CallExpression).callee.end - (b.node as CallExpression).callee.end);
  return word && same.length === named.length ? inOrder[same.indexOf(word)] : undefined;
}

/** The import that an expression names, if it is of a package. */
export function importNamedBy(file: SourceFile, node: AnyNode | undefined): ImportMark | undefined {
  const target = targetAt(file, node);
  const specifier = target?.file.importOf(target.binding)?.specifier;
  if (!target || specifier === undefined || !target.binding.isTopLevel) return undefined;
  return ownFileAt(target.file.id, specifier)
    ? undefined
    : { file: target.file.id, path: [target.binding.name, ...target.rest] };
}

function pathTo(value: object, holder: unknown, depth: number): string[] | undefined {
  if (holder === value) return [];
  if (depth === 0 || Object(holder) !== holder || Symbol.iterator in (holder as object)) return undefined;
  for (const key of Object.keys(holder as object)) {
    // A getter may load more code or print a warning. Those of a compiled module only read its variables.
    const isSafe =
      "value" in (Object.getOwnPropertyDescriptor(holder, key) ?? {}) || "__esModule" in (holder as object);
    const rest = isSafe ? pathTo(value, Reflect.get(holder as object, key), depth - 1) : undefined;
    if (rest) return [key, ...rest];
  }
  return undefined;
}

/** Looks for the value itself among the imports of the program's files. May throw `NotReady`. */
export function importHolding(value: object, site: CallSite): ImportMark | undefined {
  for (const id of filesAround(site)) {
    const file = isBundle(id) ? undefined : sourceFile(id);
    for (const binding of file?.scopes.topLevel ?? []) {
      const imported = file?.importOf(binding);
      if (!file || !imported || imported.specifier.startsWith("node:") || isLibrary(id, imported.specifier)) continue;
      if (ownFileAt(id, imported.specifier) && !marks.builtFiles.has(id)) continue;
      const path = pathTo(value, importedValue({ file, binding }, imported)?.(), DEEPEST_MEMBER);
      if (path) return { file: id, path: [binding.name, ...path] };
    }
  }
  return undefined;
}

/** In a bundle, the top-level function or class of a built file that a value is. */
export function builtDeclarationOf(value: object): Place | undefined {
  for (const [id, { values }] of marks.builtFiles) {
    for (const [name, read] of Object.entries(values)) {
      try {
        if (read() !== value) continue;
      } catch {
        continue;
      }
      const file = sourceFile(id);
      const node = file?.functionOf(file.scopes.resolve(name));
      if (file && node) return { file, node };
    }
  }
  return undefined;
}
