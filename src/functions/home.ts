/**
 * Finds the file that a function's `import()`, `require` and `import.meta` refer to.
 *
 * The stack says which file called the library, but the function may have been imported from another, and Bun drops
 * the frame of a tail call such as `() => pmap(fn, items)`. So the file's text is checked against the function's.
 */
import { host } from "../../runtime/hosts/host.ts";
import { BoundedCache } from "../base/bounded_cache.ts";
import type { CallSite } from "./call_site.ts";

/** Words that tools add to a function or take from it, and so prove nothing. */
const TOOL_WORD =
  /^(_|\$|cov_|tslib|(define_)?import_)|^(Promise|resolve|then|require|default|typeof|object|function|return|const|let|var|void|undefined|true|false|null|this|arguments|static|yield|else|for|while|try|catch|finally|switch|case|stack|error|hasError)$/;
const WORD = /[\w$]+/g;
const RELATIVE_PATH = /(?<=["'`])\.\.?\/[^"'`\s$\\]+(?=["'`])/g;
const IMPORTED_PATH = /(?:from|import|require)\s*\(?\s*["'](\.\.?\/[^"'\n]+)["']/g;
const LIBRARY_CALL = /\b(p?map\w*|starmap|postpone|apply|broadcast|actor|Pool|configure|withScope|workerModule)\s*[(<]/;
/** Far above a program's own files. A search happens once for a function, and only if the stack has misled. */
const MOST_FILES_SEARCHED = 5000;

const homes = new BoundedCache<string, { file: string | undefined }>(256);

/** Throws if the file cannot be told for sure, since a guess could load the wrong module. */
export function homeOf(source: string, site: CallSite, name = ""): string | undefined {
  const key = `${site.place()}\n${name}\n${source}`;
  return (homes.get(key) ?? homes.set(key, { file: findHome(source, name, site) })).file;
}

export function homeOfSpecifier(specifier: string, site: CallSite): string | undefined {
  return /^\.\.?\//.test(specifier) ? homeOf(JSON.stringify(specifier), site) : site.file();
}

function findHome(source: string, name: string, site: CallSite): string | undefined {
  const bundles = host.bundles();
  // Bun's frames name a bundle's sources, which are not what runs.
  const calling = bundles.find((file) => host.readText(file)?.includes(source)) ?? site.file();
  const text = calling === undefined ? undefined : host.readText(calling);
  if (text === undefined && (calling !== undefined || !host.dropsTailCalls)) return calling;

  const words = wordsOf(source);
  const paths = source.match(RELATIVE_PATH) ?? [];
  const hasPaths = (candidate: string): boolean => paths.every((path) => candidate.includes(path));
  const fits = (candidate: string): boolean => hasPaths(candidate) && words.every((word) => candidate.includes(word));
  const line = text?.split("\n")[Number(/:(\d+)(:\d+)?$/.exec(site.place() ?? "")?.[1]) - 1] ?? "";
  const isCaller = !host.dropsTailCalls || bundles.includes(calling as string) || LIBRARY_CALL.test(line);
  const isLikely = text !== undefined && isCaller;
  const declaration = new RegExp(`(function\\W*|class|const|let|var)\\s+${name.replace(/\W/g, ".")}\\b`);
  if (isLikely && fits(text) && (name === "" || declaration.test(text))) return calling;

  const fitting = [...filesAround(site)].filter(([, candidate]) => fits(candidate));
  const inOrder = fitting.filter(([, candidate]) => hasInOrder(candidate, words, source.length));
  const declaring = name === "" ? [] : inOrder.filter(([, candidate]) => declaration.test(candidate));
  for (const found of [declaring, inOrder]) if (found.length === 1) return found[0][0];
  // Code that was made at run time, or that a tool changed past recognition, is in no file.
  if (isLikely && (inOrder.length === 0 ? hasPaths(text) : declaring.length === 0 && fits(text))) return calling;
  if (fitting.length === 1) return fitting[0][0];
  throw new TypeError(
    `Cannot tell which file this function is from, which its imports depend on: ${source.replace(/\s+/g, " ").slice(0, 80)}\n` +
      "In its own file, mark it: const task = withScope(fn, () => [])",
  );
}

function wordsOf(source: string): string[] {
  // Vite rewrites the path of an import, and a transpiler may escape any character.
  const written = source.replace(/(__vite_ssr_dynamic_import__\()"[^"]*"|\\(u\{?\w{4}|x\w\w|.)/g, " ");
  const words = (written.match(WORD) ?? []).filter((word) => /^\D/.test(word) && !TOOL_WORD.test(word));
  // A transpiler numbers a name that is taken, and makes up short ones.
  return words.map((word) => word.replace(/[_$]?\d+$/, "")).filter((word) => word.length > 2);
}

/** Whether the words come one after another, in about the room that they need with types and comments among them. */
function hasInOrder(text: string, words: string[], length: number): boolean {
  if (words.length === 0) return true;
  for (let start = text.indexOf(words[0]); start >= 0; start = text.indexOf(words[0], start + 1)) {
    const room = text.slice(start, start + length * 4 + 400);
    let at = 0;
    for (const word of words) if (at >= 0) at = room.indexOf(word, at);
    if (at >= 0) return true;
  }
  return false;
}

/** The text of the files on the stack, of those known to be loaded, and of all that these import by a relative path. */
function* filesAround(site: CallSite): Generator<[file: string, text: string]> {
  const files = new Set([...site.files, ...host.loadedFiles()].flatMap((file) => host.findFile(file) ?? []));
  for (const file of files) {
    const text = host.readText(file);
    if (text === undefined) continue;
    yield [file, text];
    for (const [, path] of files.size < MOST_FILES_SEARCHED ? text.matchAll(IMPORTED_PATH) : []) {
      const imported = host.findFile(file, path);
      if (imported) files.add(imported);
    }
  }
}
