/** Finds the file that a function's `import()`, `require` and `import.meta` refer to. */
import { host } from "../../runtime/hosts/host.ts";
import { BoundedCache } from "../base/bounded_cache.ts";
import type { CallSite } from "./call_site.ts";
import { finding } from "./finder_loader.ts";
import { callerOf, filesAround, isBundle, textOf } from "./source/program_files.ts";

const RELATIVE_PATH = /(?<=["'`])\.\.?\/[^"'`\s$\\]+(?=["'`])/g;

const homes = new BoundedCache<string, { file: string | undefined }>(256);

/** Throws if the file cannot be told for sure, since the wrong one could load the wrong module. */
export function homeOf(source: string, site: CallSite): string | undefined {
  const key = `${site.frames.join()}\n${source}`;
  return (homes.get(key) ?? homes.set(key, { file: findHome(source, site) })).file;
}

/** The file of a `workerModule` call, from which its loader's path or its own specifier starts. */
export function homeOfModule(text: string, site: CallSite): string | undefined {
  const caller = callerOf(site);
  const bundle = host.bundles().find((file) => host.readText(file)?.includes(text));
  if (bundle || !caller || isBundle(caller.id)) return bundle ?? site.file();
  const paths = `"${text}"`.match(RELATIVE_PATH) ?? [];
  const hasPaths = (id: string): boolean => paths.every((path) => textOf(id)?.includes(path) ?? true);
  const line = textOf(caller.id)?.split("\n")[(caller.line ?? 0) - 1] ?? "";
  const isSure = hasPaths(caller.id) && (!host.dropsTailCalls || /\bworkerModule\b/.test(line));
  if (isSure || paths.length === 0) return site.file();
  const homes = filesAround(site).filter(hasPaths);
  if (homes.length > 1) throw unknownHome(text);
  // A path that was put together at run time is in no file.
  return homes[0] ?? site.file();
}

function findHome(source: string, site: CallSite): string | undefined {
  // Bun's frames name a bundle's sources, which are not what runs.
  const bundle = host.bundles().find((file) => host.readText(file)?.includes(source));
  if (bundle) return bundle;
  const caller = callerOf(site);
  const files = new Set(
    finding()
      .locate(source, site)
      .map(({ file }) => file.id),
  );
  if (files.size > 1) throw unknownHome(source);
  const [found] = files;
  if (found !== undefined) return found === caller?.id ? site.file() : found;
  // Code that was made at run time, or that a tool changed past recognition, belongs to the caller if its paths are there.
  const text = caller && !isBundle(caller.id) ? textOf(caller.id) : undefined;
  if (text === undefined || (source.match(RELATIVE_PATH) ?? []).every((path) => text.includes(path)))
    return site.file();
  throw unknownHome(source);
}

function unknownHome(source: string): TypeError {
  return new TypeError(
    `Cannot tell which file this function is from, which its imports depend on: ${source.replace(/\s+/g, " ").slice(0, 80)}\n` +
      "In its own file, mark it: const task = withScope(fn, () => [])",
  );
}
