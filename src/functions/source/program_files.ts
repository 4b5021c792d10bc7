/** The program's own files, from the disk or from a bundle that the plugin built, and what they import. Each is read once. */

import { host } from "../../../runtime/hosts/host.ts";
import { entryFile, hasChangedSince, programLoadedAt } from "../../../runtime/hosts/source_files.ts";
import { fileOfFrame } from "../../base/stack_frames.ts";
import type { CallSite } from "../call_site.ts";
import { marks } from "../marks.ts";

const SPECIFIER =
  /(\b(?:import|export)\s+type\s[^;"']*)?\b(?:from|import|require\s*\(|(import\s*\())\s*["']([^"'\n]+)["']/g;
const IN_PACKAGE = /[\\/]node_modules[\\/]/;
const BUNDLER_MARK =
  /\b__webpack_require__[.(]|\b__turbopack_context__\.|^\/\/ @bun\b|^\/\/ \S*node_modules\/\S+\.[cm]?js$/m;

interface Entry {
  text: string | undefined;
  /** Whether the text is what the program loaded. */
  isTrusted: boolean;
  isBundle?: boolean;
  imports?: { id: string; isDynamic: boolean }[];
  resolved: Map<string, string | undefined>;
}

const entries = new Map<string, Entry>();
const realPaths = new Map<string, string | undefined>();
let library: { file: string | undefined } | undefined;
let entry: { file: string | undefined } | undefined;

function entryOf(id: string): Entry {
  let known = entries.get(id);
  if (!known) {
    const built = marks.builtFiles.get(id);
    const text = built ? built.text : host.readText(id);
    known = { text, isTrusted: !hasChanged(id), resolved: new Map() };
    entries.set(id, known);
  }
  return known;
}

/** The id of a file that a stack frame names. */
export function idOf(file: string): string | undefined {
  if (!realPaths.has(file)) realPaths.set(file, host.findFile(file));
  return realPaths.get(file);
}

export function textOf(id: string): string | undefined {
  return entryOf(id).text;
}

/** Whether the file's text was read before any change to it. */
export function isTrusted(id: string): boolean {
  return entryOf(id).isTrusted;
}

/** Whether the file on disk may now differ from what the program loaded. */
export function hasChanged(id: string): boolean {
  return !marks.builtFiles.has(id) && hasChangedSince(id, programLoadedAt());
}

export function isTypeScript(id: string): boolean {
  return /\.[cm]?tsx?$/.test(marks.builtFiles.get(id)?.name ?? id);
}

function libraryFile(): string | undefined {
  if (!library) {
    const file = host.libraryFile();
    library = { file: file && (idOf(file) ?? file) };
  }
  return library.file;
}

/** Whether a file is a bundler's output, whose names and modules are no longer the user's. */
export function isBundle(id: string): boolean {
  if (marks.builtFiles.has(id)) return false;
  if (libraryFile() === undefined) return true;
  const known = entryOf(id);
  known.isBundle ??= BUNDLER_MARK.test(known.text ?? "");
  return known.isBundle;
}

/** The program's own file that `from` imports by `specifier`. Undefined for a package, and for allcores itself. */
export function ownFileAt(from: string, specifier: string): string | undefined {
  const built = marks.builtFiles.get(from);
  if (built) return Object.hasOwn(built.imports, specifier) ? built.imports[specifier] : undefined;
  const { resolved } = entryOf(from);
  if (!resolved.has(specifier)) {
    const id = host.findFile(from, specifier);
    const isForeign = id === libraryFile() || (IN_PACKAGE.test(id ?? "") && !IN_PACKAGE.test(from));
    resolved.set(specifier, isForeign ? undefined : id);
  }
  return resolved.get(specifier);
}

export function isLibrary(from: string, specifier: string): boolean {
  if (/^((npm:)?allcores|(jsr:)?@allcores\/allcores)(@[^/]*)?$/.test(specifier)) return true;
  return /\bmod\.\w+$/.test(specifier) && (host.findFile(from, specifier) ?? specifier) === libraryFile();
}

function importsOf(id: string): { id: string; isDynamic: boolean }[] {
  const known = entryOf(id);
  // A pattern finds the imports, so that only the few files that matter are parsed.
  known.imports ??= Array.from(id.endsWith(".json") ? [] : (known.text ?? "").matchAll(SPECIFIER)).flatMap(
    ([, isType, isDynamic, specifier]) => {
      const imported = isType ? undefined : ownFileAt(id, specifier);
      return imported === undefined ? [] : { id: imported, isDynamic: isDynamic !== undefined };
    },
  );
  return known.imports;
}

/** The files that load with `id`, itself included. */
export function loadedWith(id: string): Set<string> {
  const ids = new Set([id]);
  for (const each of ids) for (const next of importsOf(each)) if (!next.isDynamic) ids.add(next.id);
  return ids;
}

export function entryId(): string | undefined {
  entry ??= { file: entryFile() };
  return entry.file;
}

/** The files that are running at a call: the entry file and those on the stack. A worker must never load them. */
export function runningFiles(site: CallSite): string[] {
  const built = [...marks.builtFiles].flatMap(([id, { isEntry }]) => (isEntry ? [id] : []));
  if (marks.builtFiles.size > 0) return built;
  const [nearest, ...others] = site.files.map(idOf);
  const own = [...others, entryId()].filter((id) => !IN_PACKAGE.test(id ?? ""));
  return [...new Set([nearest, ...own])].filter((id) => id !== undefined);
}

/** A tail call leaves its file off the stack. Bun alone has those, and it alone lists the modules that it has loaded. */
export function listedFiles(): string[] {
  const listed = host.loadedFiles().flatMap((file) => (!IN_PACKAGE.test(file) && idOf(file)) || []);
  const ofLibrary = listed.length > 0 ? loadedWith(libraryFile() ?? "") : undefined;
  return listed.filter((id) => !ofLibrary?.has(id));
}

/** Every file of the program that can be found from a call and from `others`, nearest first. */
export function filesAround(site: CallSite, others: string[] = []): string[] {
  if (marks.builtFiles.size > 0) return [...marks.builtFiles.keys()];
  const ids = new Set([...runningFiles(site), ...others]);
  for (const id of ids) for (const next of importsOf(id)) ids.add(next.id);
  return [...ids].filter((id) => !id.endsWith(".json"));
}

/** Those of `ids` that import `id`. */
export function importersOf(id: string, ids: string[]): string[] {
  return ids.filter((each) => importsOf(each).some((next) => next.id === id));
}

/** A file's name for a message: from the working folder, if it is under that. */
export function displayName(id: string): string {
  const built = marks.builtFiles.get(id);
  if (built) return built.name;
  const folder = process.cwd();
  return id.startsWith(folder) && /[\\/]/.test(id[folder.length]) ? id.slice(folder.length + 1) : id;
}

/** The calling file, and the line in it unless a source map has put another file's line in the frame. */
export function callerOf(site: CallSite): { id: string; line: number | undefined } | undefined {
  const file = site.file();
  const id = file === undefined ? undefined : idOf(file);
  const place = site.place() ?? "";
  const isOwnLine = idOf(fileOfFrame(` at ${place}`) ?? "") === id;
  return id === undefined ? undefined : { id, line: isOwnLine ? Number(/:(\d+)(:\d+)?$/.exec(place)?.[1]) : undefined };
}
