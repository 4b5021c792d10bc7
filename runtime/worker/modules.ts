/** `import()`, `require` and `import.meta` as they are in some file of the caller's. */

import { compileFunction } from "../../src/base/compile_function.ts";
import { builtIn, pathOfFile, runtimeName, urlOfFile } from "../hosts/built_in.ts";
import { prepareImport, prepareRequire } from "./loaders.ts";
import { installCompiler, needsCompiler } from "./transpiler.ts";

type Importer = (specifier: string, options?: ImportCallOptions) => Promise<unknown>;

/** Makes an importer CommonJS, whatever the file that it stands in. */
const IMPORTER_ENDING = ".allcores.cjs";
const importers = new Map<string, Importer>();

/** Code with no file, such as a REPL's, resolves from the working folder. */
function fileOrDefault(file: string | undefined): string {
  return file ?? builtIn("node:path").join(process.cwd(), "[eval]");
}

/** An `import()` compiled as if it stood in that file, so that the runtime's own resolution and loaders apply. */
function importerIn(path: string): Importer {
  let importer = importers.get(path);
  if (!importer) {
    const Module = builtIn("node:module");
    const module = new Module(path) as InstanceType<typeof Module> & { _compile(code: string, file: string): void };
    module._compile("module.exports = (specifier, options) => import(specifier, options)", path + IMPORTER_ENDING);
    importer = module.exports as Importer;
    importers.set(path, importer);
  }
  return importer;
}

/** Made from text so that no bundler tries to follow it. */
function plainImport(specifier: string, options?: ImportCallOptions): Promise<unknown> {
  return (compileFunction("specifier, options", "return import(specifier, options)") as Importer)(specifier, options);
}

/** On Deno the file may be remote, and then only the program's import map applies. */
function importOnDeno(file: string, specifier: string, options?: ImportCallOptions): Promise<unknown> {
  if (/^\.{0,2}\//.test(specifier)) return plainImport(new URL(specifier, urlOfFile(file)).href, options);
  return (/^https?:/.test(file) ? plainImport : importerIn(pathOfFile(file)))(specifier, options);
}

export async function importFrom(
  file: string | undefined,
  specifier: string,
  options?: ImportCallOptions,
): Promise<unknown> {
  if (specifier.startsWith("node:")) return plainImport(specifier, options);
  if (runtimeName === "deno") return importOnDeno(fileOrDefault(file), specifier, options);
  await prepareImport((path, preload) => importerIn(path)(preload));
  try {
    return await importerIn(pathOfFile(fileOrDefault(file)))(specifier, options);
  } catch (thrown) {
    const error = asError(thrown);
    const isCompiledElsewhere =
      /\.[cm]?tsx?$/.test(file ?? "") || "VITEST" in process.env || "JEST_WORKER_ID" in process.env;
    const compiled = isCompiledElsewhere ? requireCompiled(file, specifier, error) : undefined;
    if (compiled)
      return Object(compiled.exports).__esModule
        ? compiled.exports
        : { ...Object(compiled.exports), default: compiled.exports };
    const { code, message } = Object(error) as NodeJS.ErrnoException;
    for (const key of message?.includes(IMPORTER_ENDING) ? ["message", "stack"] : []) {
      const value = String(Reflect.get(error as Error, key)).replaceAll(IMPORTER_ENDING, "");
      Reflect.defineProperty(error as Error, key, { value, writable: true, configurable: true });
    }
    if (code !== "ERR_UNKNOWN_FILE_EXTENSION" || !/\.[cm]?tsx?"/.test(message)) throw error;
    const fix = "Run the program with tsx or on Node 24, or import the compiled file";
    throw Object.assign(new TypeError(`Cannot import "${specifier}" in a worker: ${message}. ${fix}`), { code });
  }
}

/** Vite gives a path from its project's root, which is some folder above the file. */
export function fromVite(file: string | undefined, specifier: string): string {
  if (!specifier.startsWith("/")) return specifier;
  if (specifier.startsWith("/@fs/")) return urlOfFile(specifier.replace(/^\/@fs(\/(?=[a-z]:))?/i, ""));
  const { dirname, join } = builtIn("node:path");
  for (let folder = pathOfFile(fileOrDefault(file)); folder !== dirname(folder); ) {
    folder = dirname(folder);
    if (builtIn("node:fs").existsSync(join(folder, specifier))) return urlOfFile(join(folder, specifier));
  }
  return specifier;
}

export function requireFrom(file: string | undefined): (specifier: string) => unknown {
  prepareRequire();
  const load = builtIn("node:module").createRequire(fileOrDefault(file));
  const orCompiled = (specifier: string): unknown => {
    try {
      return load(specifier);
    } catch (error) {
      const compiled = requireCompiled(file, specifier, error);
      if (compiled) return compiled.exports;
      throw asError(error);
    }
  };
  return Object.assign(orCompiled, load);
}

/** A second try at one of the program's own files, which Node failed to load with `error`. */
function requireCompiled(
  file: string | undefined,
  specifier: string,
  error: unknown,
): { exports: unknown } | undefined {
  if (runtimeName !== "node" || file === undefined || !/^(\.|\/|file:)/.test(specifier) || !needsCompiler(error))
    return undefined;
  installCompiler(file);
  try {
    return { exports: builtIn("node:module").createRequire(file)(pathOfFile(specifier)) };
  } catch (again) {
    // The first error says more about a file that is missing or broken.
    if (needsCompiler(again)) return undefined;
    throw again;
  }
}

/** Older releases of Bun throw an object that is no Error, and that would arrive empty. */
function asError(thrown: unknown): unknown {
  const { name, message, code } = Object(thrown) as NodeJS.ErrnoException;
  return /^(Resolve|Build)Message$/.test(name) && !(thrown instanceof Error)
    ? Object.assign(new Error(message), { code })
    : thrown;
}

export function metaOf(file: string | undefined): {
  url: string;
  filename?: string;
  dirname?: string;
  resolve(specifier: string): string;
} {
  const url = urlOfFile(fileOrDefault(file));
  const filename = url.startsWith("file:") ? pathOfFile(url) : undefined;
  const resolve = (specifier: string): string =>
    /^(\.{0,2}\/|[a-z]+:)/.test(specifier)
      ? new URL(specifier, url).href
      : urlOfFile(builtIn("node:module").createRequire(url).resolve(specifier));
  return { url, filename, dirname: filename && builtIn("node:path").dirname(filename), resolve };
}
