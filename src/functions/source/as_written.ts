/** Finds a piece of parsed code in its file as the user wrote it, with the types that were removed before parsing. */
import { textOf } from "./program_files.ts";
import type { Place, SourceFile } from "./source_file.ts";

const TOKEN = /[\w$]+|\S/g;

/** Removing types keeps every line in its place, and each token that is left in its order. */
function offsetAsWritten(file: SourceFile, offset: number, isEnd: boolean): number {
  const written = textOf(file.id) ?? file.text;
  if (written === file.text) return offset;
  const line = file.lineAt(offset) - 1;
  const lines = written.split("\n");
  const column = offset - (file.text.lastIndexOf("\n", offset - 1) + 1);
  const kept = Array.from(file.text.split("\n")[line].matchAll(TOKEN));
  const all = Array.from(lines[line].matchAll(TOKEN));
  // An end is looked for from the right, since a type inside the code may hold the same closing bracket.
  const wanted = isEnd
    ? kept.filter((token) => token.index + token[0].length >= column).reverse()
    : kept.filter((token) => token.index <= column);
  const tokens = isEnd ? all.reverse() : all;
  let at = -1;
  for (const [text] of wanted) {
    const next = tokens.findIndex((token, i) => i > at && token[0] === text);
    if (next >= 0) at = next;
  }
  const lineStart = lines.slice(0, line).reduce((sum, each) => sum + each.length + 1, 0);
  return lineStart + (at < 0 ? column : tokens[at].index + (isEnd ? tokens[at][0].length : 0));
}

/** The text of `place` as written, with each of `replacements` made in it. They must be in order and not overlap. */
export function textAsWritten({ file, node }: Place, replacements: [Place["node"], string][] = []): string {
  const written = textOf(file.id) ?? file.text;
  let from = offsetAsWritten(file, node.start, false);
  let text = "";
  for (const [inner, replacement] of replacements) {
    text += written.slice(from, offsetAsWritten(file, inner.start, false)) + replacement;
    from = offsetAsWritten(file, inner.end, true);
  }
  return text + written.slice(from, offsetAsWritten(file, node.end, true));
}
