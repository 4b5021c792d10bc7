import { dirname, join } from "node:path";
import { checkOptions, type PluginOptions } from "./bundler.ts";
import type { LoaderOptions } from "./loader.ts";
import { MAY_HAVE_TASKS } from "./task_sites.ts";
import { requireTool } from "./tools.ts";

interface WebpackConfig {
  module: { rules: object[] };
}

/** The parts of a Next.js configuration that the plugin reads. */
interface NextConfig {
  env?: Record<string, string | undefined>;
  serverExternalPackages?: string[];
  turbopack?: { rules?: Record<string, unknown> };
  webpack?: ((config: WebpackConfig, context: { isServer: boolean }) => WebpackConfig) | null;
}

const SCRIPTS = "*.{js,jsx,mjs,cjs,ts,tsx,mts,cts}";

/**
 * Adds the plugin to a Next.js configuration, for Turbopack and for webpack.
 *
 * @example
 * ```js
 * export default allcores.next(nextConfig);
 * ```
 */
export function next<Config extends object>(config: Config, options: PluginOptions = {}): Config {
  checkOptions(options);
  requireTool("esbuild");
  if (typeof config === "function") {
    const make = config as (...args: unknown[]) => object | Promise<object>;
    return (async (...args: unknown[]) => next(await make(...args), options)) as Config;
  }
  const { env = {}, serverExternalPackages = [], turbopack = {}, webpack } = (config ?? {}) as NextConfig;
  const variables = Object.entries(env).filter(([, value]) => value !== undefined);
  const loaderOptions: LoaderOptions = {
    external: [...serverExternalPackages, ...(options.external ?? [])],
    define: Object.fromEntries(variables.map(([name, value]) => [`process.env.${name}`, JSON.stringify(value)])),
  };
  const use = [{ loader: join(dirname(import.meta.filename), "loader.cjs"), options: loaderOptions }];
  const rule = { condition: { all: ["node", { not: "foreign" }, { content: MAY_HAVE_TASKS }] }, loaders: use };
  const added: NextConfig = {
    turbopack: {
      ...turbopack,
      rules: { ...turbopack.rules, [SCRIPTS]: [turbopack.rules?.[SCRIPTS] ?? [], rule].flat() },
    },
    webpack(webpackConfig, context) {
      if (context.isServer) {
        webpackConfig.module.rules.push({ test: /\.[cm]?[jt]sx?$/, exclude: /node_modules/, enforce: "pre", use });
      }
      return webpack ? webpack(webpackConfig, context) : webpackConfig;
    },
  };
  return { ...config, ...added };
}
