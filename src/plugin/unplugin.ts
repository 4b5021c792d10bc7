/** Connects the transform to each bundler. */
import { existsSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, resolve } from "node:path";
import type { UnpluginBuildContext, UnpluginContext, UnpluginInstance } from "unplugin";
import { type Bundler, checkOptions, isAmong, type PluginOptions } from "./bundler.ts";
import { isUsersScript } from "./script.ts";
import { requireTool } from "./tools.ts";
import { transform } from "./transform.ts";
import { type LoaderContext, webpackBundler } from "./webpack.ts";

type Context = UnpluginBuildContext & UnpluginContext;

interface RollupContext {
  resolve(specifier: string, importer: string): Promise<{ id: string; external: unknown } | null>;
  getModuleInfo(id: string): { isEntry: boolean } | null;
}

export function createPlugins(options: PluginOptions): UnpluginInstance<undefined, false> {
  checkOptions(options);
  requireTool("esbuild");
  let viteDefine: Record<string, string> = {};
  return requireTool("unplugin").createUnplugin<undefined, false>(() => ({
    name: "allcores",
    enforce: "pre",
    transformInclude: isUsersScript,
    async transform(source, file) {
      const code = await transform(source, resolve(file), bundlerOf(this, viteDefine), options);
      // Every line stays where it was, so the source map of the step before still holds.
      return code === undefined ? undefined : { code, map: null };
    },
    vite: {
      apply: "build",
      configResolved({ define = {}, env }) {
        const values = Object.entries(env).map(([name, value]) => [`import.meta.env.${name}`, JSON.stringify(value)]);
        const codes = Object.entries(define).map(([name, value]) => [
          name,
          typeof value === "string" ? value : JSON.stringify(value),
        ]);
        viteDefine = { ...Object.fromEntries([...values, ...codes]), "import.meta.env.SSR": "true" };
      },
    },
  }));
}

function bundlerOf(context: Context, viteDefine: Record<string, string>): Bundler {
  const common = {
    watch: (file: string) => context.addWatchFile(file),
    warn: (message: string) => context.warn(message),
  };
  const native = context.getNativeBuildContext?.();
  if (native?.framework === "webpack" || native?.framework === "rspack") {
    return webpackBundler(native.loaderContext as LoaderContext);
  }
  if (native?.framework === "esbuild") {
    const { build } = native;
    const { entryPoints = [], absWorkingDir = ".", define = {} } = build.initialOptions;
    const entries = Object.values(entryPoints).map((entry) => (typeof entry === "string" ? entry : entry.in));
    return {
      ...common,
      define,
      isEntry: (file) => isOneOf(file, entries, absWorkingDir),
      async resolve(specifier, importer) {
        const found = await build.resolve(specifier, {
          kind: "import-statement",
          importer,
          resolveDir: dirname(importer),
        });
        return found.external ? "external" : fileAt(found.path);
      },
    };
  }
  if (native?.framework === "bun") {
    const { entrypoints, external = [], packages, define = {} } = native.build.config;
    const isInstalled = (specifier: string): boolean => packages === "external" && /^(@[^/]|\w)/.test(specifier);
    return {
      ...common,
      define,
      isEntry: (file) => isOneOf(file, entrypoints, "."),
      resolve: async (specifier) => (isInstalled(specifier) || isAmong(specifier, external) ? "external" : undefined),
    };
  }
  const rollup = context as unknown as RollupContext;
  return {
    ...common,
    define: viteDefine,
    isEntry: (file) => rollup.getModuleInfo(file)?.isEntry ?? false,
    async resolve(specifier, importer) {
      const found = await rollup.resolve(specifier, importer);
      // Rollup leaves out an import that no plugin resolves.
      return !found || found.external ? "external" : fileAt(found.id);
    },
  };
}

function fileAt(path: string): { path: string } | undefined {
  return isAbsolute(path) && existsSync(path) ? { path } : undefined;
}

function isOneOf(file: string, entries: string[], folder: string): boolean {
  return entries.map((entry) => resolve(folder, entry)).some((path) => existsSync(path) && realpathSync(path) === file);
}
