import { STANDARD_GLOBALS } from "./globals.ts";

/** Reserved words that neither declare a name nor reach outside the function. */
const HARMLESS_WORDS = new Set(
  "break case continue default do else false for if in instanceof new null return switch throw true typeof void while".split(
    " ",
  ),
);
const HEAD = /^(async\b\s*)?(?:function\b\s*([\w$]*)\s*\(([\w$,\s]*)\)|\(([\w$,\s]*)\)\s*=>|([\w$]+)\s*=>)/;
/** A word, with the dot before it if it is a property name and not a spread. */
const WORD = /(\.{3}|\.)?([\w$]+)/g;
const PATH = /(\.{3}|\.)?([\w$]+(?:\.[\w$]+)*)/g;

/**
 * Whether a function plainly uses nothing but its parameters and standard globals, so that the parser need not be
 * loaded. It errs only toward "no": a word in a string or a local variable is enough for that.
 */
export function isPlainlySelfContained(source: string): boolean {
  const head = HEAD.exec(source);
  if (!head || /[^\t-~]|\\/.test(source)) return false;
  const [whole, isAsync, ...names] = head;
  const own = new Set(names.join().split(/[,\s]+/));
  if (isAsync) own.add("await");
  for (const [, dot, word] of source.slice(whole.length).matchAll(WORD)) {
    if (dot === "." || /^\d/.test(word)) continue;
    if (!own.has(word) && !HARMLESS_WORDS.has(word) && (!STANDARD_GLOBALS.has(word) || word === "crypto")) return false;
  }
  return true;
}

/** The globals that a plainly self-contained function names, each with the members that it reads. */
export function globalsIn(source: string): string[][] {
  const [whole, , ...names] = HEAD.exec(source) as RegExpExecArray;
  const own = new Set(names.join().split(/[,\s]+/));
  return Array.from(source.slice(whole.length).matchAll(PATH)).flatMap(([, dot, text]) => {
    const path = text.split(".");
    return dot !== "." && STANDARD_GLOBALS.has(path[0]) && !own.has(path[0]) ? [path] : [];
  });
}
