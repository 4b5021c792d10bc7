/** webpack, rspack and Turbopack all give a loader the same context. Turbopack's has no compiler. */
import { dirname, resolve } from "node:path";
import { type Bundler, isAmong } from "./bundler.ts";

interface Compiler {
  context: string;
  options: {
    entry?: Record<string, { import?: string[] }>;
    externals?: unknown;
    plugins?: { constructor: { name: string }; definitions?: object; _args?: object[] }[];
  };
}

export interface LoaderContext {
  resourcePath: string;
  _compiler?: Compiler;
  getOptions(): unknown;
  getResolve(options: object): (folder: string, specifier: string) => Promise<string | false>;
  addDependency(file: string): void;
  emitWarning(warning: Error): void;
}

export function webpackBundler(loader: LoaderContext): Bundler {
  const { context = ".", options } = loader._compiler ?? {};
  const entries = Object.values(options?.entry ?? {}).flatMap((entry) => entry.import ?? []);
  const withoutEnding = (path: string): string => resolve(context, path).replace(/\.[cm]?[jt]sx?$/, "");
  return {
    define: Object.fromEntries(
      (options?.plugins ?? [])
        .filter((plugin) => plugin?.constructor.name === "DefinePlugin")
        .flatMap((plugin) => definitionsIn(plugin.definitions ?? plugin._args?.[0] ?? {}, "")),
    ),
    isEntry: (file) => entries.some((entry) => withoutEnding(entry) === withoutEnding(file)),
    async resolve(specifier, importer) {
      if (await isExternal(options?.externals, specifier, importer)) return "external";
      const path = await loader
        .getResolve({})(dirname(importer), specifier)
        .catch(() => undefined);
      return path ? { path } : undefined;
    },
    watch: (file) => loader.addDependency(file),
    warn: (message) => loader.emitWarning(new Error(message)),
  };
}

function definitionsIn(definitions: object, prefix: string): [name: string, code: string][] {
  return Object.entries(definitions).flatMap(([key, value]): [string, string][] => {
    if (value?.constructor === Object) return definitionsIn(value, `${prefix}${key}.`);
    const isCode = Object(value) !== value;
    return isCode ? [[prefix + key, String(value)]] : [];
  });
}

async function isExternal(externals: unknown, request: string, importer: string): Promise<boolean> {
  if (typeof externals === "string") return isAmong(request, [externals]);
  if (externals instanceof RegExp) return externals.test(request);
  if (Array.isArray(externals)) {
    return (await Promise.all(externals.map((each) => isExternal(each, request, importer)))).includes(true);
  }
  if (typeof externals !== "function") return Boolean(externals && Reflect.get(externals, request));
  // A function answers through a callback or a promise. One that wants more than it is given here has no opinion.
  const question = { context: dirname(importer), request, contextInfo: { issuer: importer } };
  return await new Promise<unknown>((answer) => {
    const callback = (_error: unknown, result: unknown): void => answer(result);
    if (externals.length === 3) externals(question.context, request, callback);
    else if (externals.length === 2) externals(question, callback);
    else answer(externals(question));
  }).then(Boolean, () => false);
}
