/** Reads the program's own files, to learn which of them a function is from. Nothing here prompts or throws. */
import { builtIn, pathOfFile, runtimeName } from "./built_in.ts";
import { platform } from "./current_platform.ts";

const SCRIPT = /\.[cm]?[jt]sx?$/;

function ifReadable<T>(file: string, read: (path: string) => T): T | undefined {
  try {
    const path = pathOfFile(file);
    return !/^https?:/.test(path) && platform.mayRead(path) ? read(path) : undefined;
  } catch {
    return undefined;
  }
}

export function readText(file: string): string | undefined {
  return ifReadable(file, (path) => builtIn("node:fs").readFileSync(path, "utf8"));
}

/** The path of a script, or of the one that it imports by `relative`, with the endings that tools try. */
export function findFile(file: string, relative?: string): string | undefined {
  const { resolve } = builtIn("node:path");
  const path = ifReadable(file, (from) => (relative ? resolve(from, "..", relative) : from));
  if (path === undefined) return undefined;
  const guesses = [
    path,
    path.replace(/js(x?)$/, "ts$1"),
    ...[".ts", ".js", "/index.ts", "/index.js"].map((end) => path + end),
  ];
  return guesses.find((guess) => SCRIPT.test(guess) && ifReadable(guess, builtIn("node:fs").existsSync));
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
