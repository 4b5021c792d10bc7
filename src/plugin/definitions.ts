import type { AnyNode } from "acorn";
import type { SourceFile } from "../functions/source/source_file.ts";
import { descendants, keyOf } from "../functions/syntax.ts";
import type { Edit } from "./edits.ts";

/** What the bundler's `define` does to a file, so that a task sees the same constants as the program. */
export function definitionEdits({ scopes }: SourceFile, define: Record<string, string>): Edit[] {
  const nameOf = (node: AnyNode): string | undefined => {
    if (node.type === "MetaProperty") return `${node.meta.name}.${node.property.name}`;
    if (node.type === "Identifier") return scopes.isReference(node) && !scopes.bindingOf(node) ? node.name : undefined;
    const owner = node.type === "MemberExpression" ? nameOf(node.object) : undefined;
    return owner && `${owner}.${keyOf(node)}`;
  };
  const edits: Edit[] = [];
  // Outer nodes come first, so the longest match wins.
  for (const node of Object.keys(define).length > 0 ? descendants(scopes.root) : []) {
    const name = nameOf(node);
    const { start, end } = node;
    if (name === undefined || !Object.hasOwn(define, name) || scopes.isWritten(node)) continue;
    if (edits.some((edit) => edit.start <= start && end <= edit.end)) continue;
    const parent = scopes.parentOf(node);
    const key = parent?.type === "Property" && parent.shorthand ? `${name}:` : "";
    // In parentheses, a name or a string at the start of a line could become a call on the line before.
    const code = /^[\w$.]*[a-z_$][\w$]*$|^"[^"]*"$/i.test(define[name]) ? define[name] : `(${define[name]})`;
    edits.push({ start, end, text: key + code });
  }
  return edits;
}
