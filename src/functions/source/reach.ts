import type { AnyNode } from "acorn";
import { childrenOf, contains, descendants, stringOf } from "../syntax.ts";
import type { Binding } from "./scopes.ts";
import { SourceFile } from "./source_file.ts";

/**
 * The specifiers that workers may have to import for the code in `ranges` of a JavaScript file: those that the code
 * reaches through the file's declarations, and the imports that bind no name. It reads nothing but `text`.
 */
export function importsReachedFrom(text: string, ranges: [start: number, end: number][]): string[] {
  const file = new SourceFile("", text);
  const specifiers = new Set(file.bareImports.map(({ specifier }) => specifier));
  const seen = new Set<Binding>();
  const visit = (node: AnyNode): void => {
    for (const inner of descendants(node)) {
      const specifier =
        inner.type === "ImportExpression"
          ? stringOf(inner.source)
          : inner.type === "CallExpression"
            ? file.importIn(inner)?.specifier
            : undefined;
      if (specifier !== undefined) specifiers.add(specifier);
    }
    for (const { binding } of file.referencesIn(node)) {
      if (!binding || seen.has(binding)) continue;
      seen.add(binding);
      const [imported, value] = [file.importOf(binding), file.initialiserOf(binding)];
      if (imported) specifiers.add(imported.specifier);
      else if (value) visit(value);
    }
  };
  const search = (node: AnyNode): void => {
    if (ranges.some(([start, end]) => contains({ start, end } as AnyNode, node))) visit(node);
    else childrenOf(node).forEach(search);
  };
  search(file.scopes.root);
  return [...specifiers];
}
