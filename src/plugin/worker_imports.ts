/** Bundles what one file's tasks import into a single text, which `src/worker/built_modules.ts` runs. */
import { existsSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, resolve } from "node:path";
import type { BuildFailure, Metafile, Plugin } from "esbuild";
import { type Bundler, isAmong, type PluginOptions } from "./bundler.ts";
import { requireTool } from "./tools.ts";

export interface WorkerImport {
  specifier: string;
  kind: "import" | "require";
  /** As in `with { type: "json" }`. */
  type: string | undefined;
}

/** The parameter through which the text reaches the worker. */
const HOST = "__allcoresHost";
/** Tells the generated entry from the file itself, whose place it takes so that imports resolve as they do there. */
const ENTRY_SUFFIX = "?allcores";
const NATIVE_LOADERS = /^(bindings|nan|node-addon-api|node-gyp-build|prebuild-install|(@mapbox\/)?node-pre-gyp)$/;

export async function bundleForWorkers(
  imports: WorkerImport[],
  file: string,
  name: string,
  bundler: Bundler,
  { external = [] }: PluginOptions,
): Promise<string> {
  const problems = new Map<string, string>();
  const build = (some: WorkerImport[]) => buildEntry(entryOf(some, problems), file, bundler, external);
  const whole = await build(imports).catch(() => undefined);
  if (whole && !runsEntry(whole.metafile, file, bundler)) return whole.code;

  // A task may never use the import that is at fault, so the build goes on and a worker that asks for it gets the error.
  for (const each of imports) {
    const problem = await build([each]).then(
      ({ metafile }) => runsEntry(metafile, file, bundler),
      ({ errors, message }: BuildFailure) =>
        `${errors?.[0]?.text ?? message}. If it is a package, leave it out of the bundle: external: ["${each.specifier}"]`,
    );
    if (!problem) continue;
    problems.set(each.specifier, `Cannot bundle "${each.specifier}" for the tasks in ${name}: ${problem}`);
    bundler.warn(problems.get(each.specifier) as string);
  }
  return (await build(imports)).code;
}

function entryOf(imports: WorkerImport[], problems: Map<string, string>): string {
  const loaders = imports.map(({ specifier, kind, type }) => {
    const problem = problems.get(specifier);
    const attributes = type === undefined ? "" : `,{with:{type:${JSON.stringify(type)}}}`;
    const load = problem
      ? `{throw new Error(${JSON.stringify(problem)})}`
      : `${kind}(${JSON.stringify(specifier)}${attributes})`;
    return `${HOST}.${kind}s.set(${JSON.stringify(specifier)},()=>${load});`;
  });
  return [...new Set(loaders)].join("\n");
}

/** An entry that workers' imports lead back to would start the whole program again in each worker. */
function runsEntry({ inputs }: Metafile, file: string, bundler: Bundler): string | undefined {
  const isInCycle = Object.keys(inputs).some((input) => resolve(input) === file);
  const entry = isInCycle && Object.keys(inputs).find((input) => bundler.isEntry(resolve(input)));
  return entry
    ? `it imports the program's entry file ${entry}, which a worker must not run. Move what it needs from there to a file of its own`
    : undefined;
}

async function buildEntry(
  contents: string,
  file: string,
  bundler: Bundler,
  external: string[],
): Promise<{ code: string; metafile: Metafile }> {
  const entry: Plugin = {
    name: "allcores entry",
    setup(build) {
      build.onResolve({ filter: /^allcores:entry$/ }, () => ({ path: file, suffix: ENTRY_SUFFIX }));
      build.onLoad({ filter: /./, namespace: "file" }, ({ path, suffix }) => {
        if (suffix === ENTRY_SUFFIX) return { contents, loader: "js" };
        if (!path.includes("node_modules")) bundler.watch(path);
        return undefined;
      });
    },
  };
  const { outputFiles, metafile } = await requireTool("esbuild").build({
    entryPoints: ["allcores:entry"],
    absWorkingDir: process.cwd(),
    bundle: true,
    write: false,
    metafile: true,
    platform: "node",
    // Only this format allows a top-level await in an imported file. The output itself imports and exports nothing.
    format: "esm",
    target: "es2022",
    jsx: "automatic",
    loader: { ".css": "empty", ".scss": "empty", ".less": "empty" },
    keepNames: true,
    minifyWhitespace: true,
    legalComments: "inline",
    logLevel: "silent",
    define: {
      ...Object.fromEntries(Object.entries(bundler.define).filter(isPlainDefinition)),
      "import.meta": `${HOST}.meta`,
      __filename: `${HOST}.meta.filename`,
      __dirname: `${HOST}.meta.dirname`,
    },
    banner: { js: `"use strict";var require=${HOST}.require;` },
    plugins: [entry, leaveOut(bundler, external)],
  });
  return { code: outputFiles[0].text, metafile };
}

/** esbuild takes only a name as the key, and JSON or a name as the value. */
function isPlainDefinition([key, code]: [string, string]): boolean {
  const isName = (text: string): boolean => /^[a-z_$][\w$]*(\.[a-z_$][\w$]*)*$/i.test(text);
  try {
    return isName(key) && (isName(code) || JSON.parse(code) !== undefined);
  } catch {
    return false;
  }
}

/** Turns each import that stays out of the text into a call to the worker's own `require`. */
function leaveOut(bundler: Bundler, external: string[]): Plugin {
  return {
    name: "allcores externals",
    setup(build) {
      build.onResolve({ filter: /./, namespace: "allcores-import" }, ({ path }) => ({
        path,
        namespace: "allcores-require",
      }));
      build.onResolve(
        { filter: /^[^./]/, namespace: "file" },
        async ({ path, importer, kind, resolveDir, pluginData }) => {
          if (pluginData === "asking") return undefined;
          // It marks a file for a React bundler, and throws anywhere else.
          if (path === "server-only") return { path, namespace: "allcores-empty" };
          const leftOut = { path, namespace: kind.startsWith("require") ? "allcores-require" : "allcores-import" };
          if (isBuiltin(path) || /^(node|bun|npm|jsr):|^bun$/.test(path) || isAmong(path, external)) return leftOut;
          // allcores loads it only to read TypeScript from disk, and it would be most of the text.
          if (path === "sucrase" && /allcores[\\/]dist[\\/]/.test(importer)) return leftOut;
          const chosen = await bundler.resolve(path, importer);
          if (chosen === "external") return leftOut;
          // An alias. Packages are left to esbuild, which picks their files for a server.
          if (chosen && !chosen.path.includes("node_modules")) return chosen;
          const found = await build.resolve(path, { importer, kind, resolveDir, pluginData: "asking" });
          if (found.errors.length > 0) return chosen;
          return hasNativeCode(found.path) ? leftOut : undefined;
        },
      );
      build.onLoad({ filter: /./, namespace: "allcores-empty" }, () => ({ contents: "" }));
      build.onLoad({ filter: /./, namespace: "allcores-require" }, ({ path }) => ({
        contents: `module.exports = ${HOST}.require(${JSON.stringify(path)});`,
      }));
      build.onLoad({ filter: /./, namespace: "allcores-import" }, ({ path }) => ({
        contents: `export * from ${JSON.stringify(path)};
          const loaded = ${HOST}.require(${JSON.stringify(path)});
          export default loaded[Symbol.toStringTag] === "Module" ? loaded.default : loaded;`,
      }));
    },
  };
}

/** Whether a file is in a package with a binary, such as sharp, which finds that binary beside its own files. */
function hasNativeCode(file: string): boolean {
  const folder = /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0] ?? dirname(file);
  const manifest = join(folder, "package.json");
  if (!folder.includes("node_modules") || !existsSync(manifest)) return false;
  const {
    gypfile,
    binary,
    napi,
    dependencies = {},
    optionalDependencies = {},
  } = JSON.parse(readFileSync(manifest, "utf8"));
  return (
    Boolean(gypfile || binary || napi) ||
    Object.keys(dependencies).some((name) => NATIVE_LOADERS.test(name)) ||
    Object.keys(optionalDependencies).some((name) => /(linux|darwin|win32)\w*-(x64|arm64)/.test(name))
  );
}
