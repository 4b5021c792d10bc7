/** Reaches the modules that the program has loaded on this thread. */

import { builtIn, isAtLeast, pathOfFile, runtimeName, urlOfFile } from "../hosts/built_in.ts";
import { commonHost } from "../hosts/common.ts";
import { mayRead } from "../hosts/permissions.ts";
import { importFrom } from "../worker/modules.ts";

/** A module's exports. They are boxed, since a module may export a `then`. */
export type LoadedModule = { exports: unknown };

function requireIn(file: string): NodeJS.Require {
  return builtIn("node:module").createRequire(file);
}

/** Whether a test runner loads the program's files itself, so that importing one here would run a second copy. */
export function isUnderModuleRunner(): boolean {
  const isOtherRealm = runtimeName === "node" && !(builtIn("node:path").join instanceof Function);
  return isOtherRealm || "__vitest_worker__" in globalThis;
}

/** Whether a file runs as CommonJS, whatever its text says. Bun treats both kinds alike. */
export function runsAsCommonJs(file: string): boolean {
  if (isUnderModuleRunner()) return !("__vitest_worker__" in globalThis);
  const exports = runtimeName === "bun" ? undefined : requireIn(file).cache[file]?.exports;
  return exports !== undefined && Object(exports)[Symbol.toStringTag] !== "Module";
}

/** Whether `require` gives the same copy of an ES module that `import` gave. Under a loader it makes a second one. */
function requireSharesModules(): boolean {
  // Deno 2.5 runs a TypeScript file a second time when it is required, and 2.9.6 does not.
  if (runtimeName !== "node") return runtimeName === "bun" || isAtLeast("2.9.6");
  const flags = `${process.execArgv.join(" ")} ${process.env.NODE_OPTIONS ?? ""}`;
  return (
    process.features.require_module === true && !/(^|\s)(--(import|require|(experimental-)?loader)|-r)\b/.test(flags)
  );
}

/** One of the program's own files: at once wherever the runtime allows, so that its data can be copied at the call. */
export function loadedFile(file: string, isJsonImport: boolean): LoadedModule | Promise<LoadedModule> {
  const load = requireIn(file);
  // Node alone keeps one copy of a JSON file for both `import` and `require`.
  const cached = isJsonImport && runtimeName !== "node" ? undefined : load.cache[file];
  if (cached && (runtimeName !== "bun" || file.endsWith(".json"))) return { exports: cached.exports };
  if (!isJsonImport && requireSharesModules()) {
    try {
      return { exports: load(file) };
    } catch {
      // A module with a top-level await can only be imported.
    }
  }
  const options = isJsonImport ? { with: { type: "json" } } : undefined;
  return importFrom(file, urlOfFile(file), options).then((module) => ({
    exports: isJsonImport ? (module as { default: unknown }).default : module,
  }));
}

/** A part of the library that is loaded late, if it can be had at once. `folder` is where its source is. */
export function requireOwnFile(name: string, folder: string): unknown {
  try {
    const library = pathOfFile(commonHost.libraryFile() ?? "");
    const [, root, isBuilt, ending] = /^(.*?[\\/])(dist[\\/])?mod(\.\w+)$/.exec(library) ?? [];
    const isShared = !isUnderModuleRunner() && (ending === ".cjs" || requireSharesModules());
    return isShared && mayRead(root)
      ? requireIn(library)(`./${isBuilt ? "" : `${folder}/`}${name}${ending}`)
      : undefined;
  } catch {
    return undefined;
  }
}
