/** The library's own exports in a scope travel by name, as their source would be of no use. */
import { host } from "../../runtime/hosts/host.ts";
import type { BuiltInPart, ModulePart } from "../protocol/program.ts";
import { marks } from "./marks.ts";

export function markOwnExports(library: object): void {
  for (const [name, value] of Object.entries(library)) if (typeof value === "function") marks.exports.set(value, name);
}

/** The path to a value within the library: one name, or none for `import * as allcores`. */
export function ownPathOf(value: object): string[] | undefined {
  const name = marks.exports.get(value);
  if (name !== undefined) return [name];
  const isOwn = (key: string): boolean => /^(default|close)$/.test(key) || marks.exports.has(Reflect.get(value, key));
  return "pmap" in value && "close" in value && Object.keys(value).every(isOwn) ? [] : undefined;
}

export function ownPart(path: string[]): BuiltInPart | ModulePart {
  if (path[0] === "transfer") return { kind: "built-in", module: "allcores", path };
  const file = host.libraryFile();
  if (file) return { kind: "module", specifier: `./${file.split(/[\\/]/).at(-1)}`, file, path };
  throw new TypeError(
    `Cannot send "${path[0] ?? "allcores"}" to a worker: allcores is bundled into this program, so a worker cannot import it. ` +
      "Mark allcores as external, or write a plain loop: a map inside a task runs on that one thread anyway",
  );
}
