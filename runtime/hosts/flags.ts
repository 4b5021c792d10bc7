/** The runtime's own command-line flags, which workers inherit. */
import { builtIn, urlOfFile } from "./built_in.ts";

export type Flag = [name: string, value?: string];

export function workingFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined; // It has been deleted.
  }
}

/** Relative paths in flags mean this folder, wherever the program has moved since. */
export const START_FOLDER: string | undefined = workingFolder();

export function fromStartFolder(path: string): string {
  return builtIn("node:path").resolve(START_FOLDER ?? ".", path);
}

/** Makes a relative specifier a URL, and leaves a package's name as it is. */
export function absoluteSpecifier(specifier: string): string {
  return /^\.\.?[\\/]/.test(specifier) ? urlOfFile(fromStartFolder(specifier)) : specifier;
}

/** A word that starts with no dash is the value of the flag before it. */
export function parseFlags(words: readonly string[]): Flag[] {
  const flags: Flag[] = [];
  for (const word of words) {
    const [, name, value] = /^(-[^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    const last = flags.at(-1);
    if (name !== undefined) flags.push([name, value]);
    else if (last) last[1] ??= word;
  }
  return flags.filter(([name]) => name !== "--");
}

export function wordsOf(flags: readonly Flag[]): string[] {
  return flags.flatMap(([name, value]) => {
    if (value === undefined) return name;
    return name.startsWith("--") ? `${name}=${value}` : [name, value];
  });
}

export function valuesOf(flags: readonly Flag[], names: RegExp): string[] {
  return flags.flatMap(([name, value]) => (names.test(name) && value) || []);
}
