/** Reads the program's own files. Nothing here prompts or throws. */
import { changedAt } from "../../src/worker/changed_at.ts";
import { builtIn, pathOfFile, runtimeName } from "./built_in.ts";
import { mayRead } from "./permissions.ts";

const SCRIPT = /\.([cm]?[jt]sx?|json)$/;
const ENDINGS = [".ts", ".js", ".tsx", ".json", "/index.ts", "/index.js"];
/** Specifiers that name one of the program's own files through `paths` in tsconfig.json or `imports` in package.json. */
const ALIAS = /^(@\/|[~#$])/;
const libraryLoadedAt = Date.now();

function ifReadable<T>(file: string, read: (path: string) => T): T | undefined {
  try {
    const path = pathOfFile(file);
    return !/^https?:/.test(path) && mayRead(path) ? read(path) : undefined;
  } catch {
    return undefined;
  }
}

export function readText(file: string): string | undefined {
  return ifReadable(file, (path) => builtIn("node:fs").readFileSync(path, "utf8"));
}

/** Whether Deno would have to ask before it read this file. */
export function needsReadPermission(file: string): boolean {
  return !/^https?:/.test(file) && !mayRead(pathOfFile(file));
}

function realFile(path: string): string | undefined {
  const { statSync, realpathSync } = builtIn("node:fs");
  return ifReadable(path, () => (statSync(path, { throwIfNoEntry: false })?.isFile() ? realpathSync(path) : undefined));
}

/** The real path of a script, or of the program's own file that it imports by `specifier`. Undefined for a package. */
export function findFile(file: string, specifier?: string): string | undefined {
  const { resolve, extname } = builtIn("node:path");
  const path = ifReadable(file, (from) => {
    if (specifier === undefined) return from;
    if (ALIAS.test(specifier)) return builtIn("node:module").createRequire(from).resolve(specifier);
    return /^(\.\.?(\/|$)|\/|file:)/.test(specifier) ? resolve(from, "..", pathOfFile(specifier)) : undefined;
  });
  if (path === undefined) return undefined;
  // A file that runs is a script whatever its name. For an import, these are the endings that tools try.
  const exact = specifier === undefined || SCRIPT.test(path) || !extname(path) ? [path] : [];
  const endings = /\.[cm]?tsx?$/.test(file) ? ENDINGS : [".js", "/index.js", ...ENDINGS];
  for (const guess of [...exact, path.replace(/js(x?)$/, "ts$1"), ...endings.map((ending) => path + ending)]) {
    const found = guess !== path || exact.length > 0 ? realFile(guess) : undefined;
    if (found) return found;
  }
  return undefined;
}

/** The file that the runtime was told to run. */
export function entryFile(): string | undefined {
  const runtime = Reflect.get(globalThis, runtimeName === "deno" ? "Deno" : "Bun");
  const main = runtime?.mainModule ?? runtime?.main ?? process.argv[1];
  return typeof main === "string" ? (findFile(main) ?? findFile(main, main)) : undefined;
}

/** The earliest time at which the program's files can have been loaded. `bun --hot` loads them all again, this one too. */
export function programLoadedAt(): number {
  return runtimeName === "bun" && process.execArgv.includes("--hot") ? libraryLoadedAt : performance.timeOrigin;
}

/** Whether a file has been written or replaced since `time`. */
export function hasChangedSince(file: string, time: number): boolean {
  return changedAt(ifReadable(file, (path) => builtIn("node:fs").statSync(path))) > time;
}

/** Only Bun lists its ES modules. */
export function loadedFiles(): string[] {
  if (runtimeName !== "bun") return [];
  const { main } = Reflect.get(globalThis, "Bun") as { main: string };
  return [main, ...(ifReadable(main, (path) => Object.keys(builtIn("node:module").createRequire(path).cache)) ?? [])];
}

/** The files of a program that `bun build` made, which it marks in their first line. */
export function bundles(): string[] {
  const files = loadedFiles();
  return files.length > 0 && /^(#!.*\n)?\/\/ @bun/.test(readText(files[0]) ?? "") ? files : [];
}
