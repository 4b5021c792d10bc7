/** Reads what the program's imports and exports hold on this thread. Each function here may throw `NotReady`. */
import { builtIn } from "../../../runtime/hosts/built_in.ts";
import {
  isUnderModuleRunner,
  type LoadedModule,
  loadedFile,
  runsAsCommonJs,
} from "../../../runtime/services/loaded_modules.ts";
import { importFrom } from "../../../runtime/worker/modules.ts";
import type { ImportStyle } from "../../protocol/program.ts";
import { withInterop } from "../../worker/found_imports.ts";
import { marks } from "../marks.ts";
import { NotReady } from "../retry.ts";
import type { Declared } from "../source/exports.ts";
import { loadedWith, ownFileAt } from "../source/program_files.ts";
import type { Import, SourceFile } from "../source/source_file.ts";

export type Read = () => unknown;

const modules = new Map<string, LoadedModule | Promise<unknown> | undefined>();

/** A module that the program has already loaded, or undefined if it cannot be had. */
function loaded(key: string, load: () => LoadedModule | Promise<LoadedModule>): LoadedModule | undefined {
  if (!modules.has(key)) {
    try {
      const module = load();
      const keep = (result?: LoadedModule): unknown => modules.set(key, result);
      modules.set(key, module instanceof Promise ? module.then(keep, () => keep()) : module);
    } catch {
      modules.set(key, undefined);
    }
  }
  const module = modules.get(key);
  if (module instanceof Promise) throw new NotReady(module);
  return module;
}

export function memberAt(value: unknown, path: string[]): unknown {
  return path.reduce((holder, key) => (holder as Record<string, unknown> | undefined)?.[key], value);
}

/** How a file really loads an import: a compiler or a loader may have turned its `import` into `require`. */
export function styleOf(file: SourceFile, { via, interop, type }: ImportStyle): ImportStyle {
  const isCompiled =
    via === "import" && file.scopes.isModule && !marks.builtFiles.has(file.id) && runsAsCommonJs(file.id);
  return isCompiled ? { via: "require", interop: "compiler" } : { via, interop, type };
}

function builtValue({ file, binding }: Declared): Read | undefined {
  const values = marks.builtFiles.get(file.id)?.values;
  const read = values && Object.hasOwn(values, binding.name) ? values[binding.name] : undefined;
  try {
    read?.();
    return read;
  } catch {
    return undefined;
  }
}

/** Whether a file's exports can be read. One that loads with a running file may still be waiting for this very call. */
export function canReadExportsOf(id: string, running: string[]): boolean {
  return !isUnderModuleRunner() && !running.some((each) => loadedWith(id).has(each));
}

/** Reads a top-level binding of one of the program's files, if that file exports it. */
export function exportedValue(declared: Declared, running: string[]): Read | undefined {
  const { file, binding } = declared;
  if (marks.builtFiles.has(file.id)) return builtValue(declared);
  const [name] = file.exportNamesOf(binding);
  if (name === undefined || !canReadExportsOf(file.id, running)) return undefined;
  const module = loaded(file.id, () => loadedFile(file.id, false));
  return module && (() => memberAt(module.exports, name === "" ? [] : [name]));
}

/** Reads an import of a package or of a JSON file. */
export function importedValue(declared: Declared, imported: Import): Read | undefined {
  const { file } = declared;
  if (marks.builtFiles.has(file.id)) return builtValue(declared);
  const { specifier, path } = imported;
  const style = styleOf(file, imported);
  const json = ownFileAt(file.id, specifier);
  if (isUnderModuleRunner() && (json !== undefined || style.via === "require")) return undefined;
  const module = loaded(`${style.via} ${json ?? `${file.id} ${specifier}`}`, () => {
    if (json !== undefined) return loadedFile(json, style.via === "import");
    if (style.via === "require") return { exports: builtIn("node:module").createRequire(file.id)(specifier) };
    return importFrom(file.id, specifier, style.type ? { with: { type: style.type } } : undefined).then((exports) => ({
      exports,
    }));
  });
  const interop = json !== undefined && style.via === "import" ? "node" : style.interop;
  return module && (() => memberAt(withInterop(module.exports, interop), path));
}
