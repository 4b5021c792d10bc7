/** Bundles what one file's tasks import into a single text, which `src/worker/built_modules.ts` runs. */
import { existsSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, resolve } from "node:path";
import type { Metafile, Plugin } from "esbuild";
import { type Bundler, isAmong, type PluginOptions } from "./bundler.ts";
import { nameOf } from "./script.ts";
import { requireTool } from "./tools.ts";

export interface WorkerImport {
  specifier: string;
  kind: "import" | "require";
  /** As in `with { type: "json" }`. */
  type: string | undefined;
  /** Whether it loads with the file, and not later from inside a function. */
  isStatic: boolean;
  /** Why it cannot be imported. */
  problem?: string;
}

/** For each file's path, where each of its specifiers leads. */
export type ImportGraph = Map<string, Map<string, string>>;

/** The parameter through which the text reaches the worker. */
const HOST = "__allcoresHost";
/** Tells a generated list of loaders from the file whose path it borrows, so that its imports resolve as they do there. */
const ENTRY_SUFFIX = "?allcores";
const NATIVE_LOADERS = /^(bindings|nan|node-addon-api|node-gyp-build|prebuild-install|(@mapbox\/)?node-pre-gyp)$/;

/** `imports` has the imports of each file, by its path. */
export async function bundleForWorkers(
  imports: Map<string, WorkerImport[]>,
  bundler: Bundler,
  { external = [] }: PluginOptions,
): Promise<{ code: string; graph: ImportGraph }> {
  const paths = [...imports.keys()];
  const entry: Plugin = {
    name: "allcores entry",
    setup(build) {
      build.onResolve({ filter: /^allcores:\d+$/ }, ({ path }) => ({
        path: paths[Number(path.split(":")[1])],
        suffix: ENTRY_SUFFIX,
      }));
      build.onLoad({ filter: /./, namespace: "file" }, ({ path, suffix }) => {
        if (suffix === ENTRY_SUFFIX) return { contents: loadersOf(path, imports.get(path) ?? []), loader: "js" };
        if (!path.includes("node_modules")) bundler.watch(path);
        return undefined;
      });
    },
  };
  const { outputFiles, metafile } = await requireTool("esbuild").build({
    stdin: { contents: paths.map((_, index) => `import "allcores:${index}";`).join("") },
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
  return { code: outputFiles[0].text, graph: graphOf(metafile) };
}

function loadersOf(path: string, imports: WorkerImport[]): string {
  const loaders = imports.map(({ specifier, kind, type, problem }) => {
    const attributes = type === undefined ? "" : `,{with:{type:${JSON.stringify(type)}}}`;
    const load = `${kind}(${JSON.stringify(specifier)}${attributes})`;
    const body = problem ? `throw new Error(${JSON.stringify(problem)})` : `return ${load}`;
    // In a try, an optional package that is not installed fails when it is used, and not the build.
    const guarded = kind === "require" ? `try{${body}}catch(error){throw error}` : body;
    return `${HOST}.${kind}s.set(${JSON.stringify(`${nameOf(path)} ${specifier}`)},()=>{${guarded}});`;
  });
  return [...new Set(loaders)].join("\n");
}

function graphOf({ inputs }: Metafile): ImportGraph {
  const graph: ImportGraph = new Map();
  for (const [input, { imports }] of Object.entries(inputs)) {
    const from = resolve(input.replace(ENTRY_SUFFIX, ""));
    const edges = graph.get(from) ?? new Map();
    graph.set(from, edges);
    for (const { path, original, external } of imports) {
      if (external || original === undefined || /^allcores[-:]/.test(path) || original.startsWith("allcores:"))
        continue;
      edges.set(original, resolve(path));
    }
  }
  return graph;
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
