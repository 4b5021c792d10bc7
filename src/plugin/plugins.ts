/** One plugin for each bundler. */
import type { UnpluginInstance } from "unplugin";
import type { PluginOptions } from "./bundler.ts";
import { createPlugins } from "./unplugin.ts";

export { next } from "./next.ts";

type PluginFor<Name extends keyof UnpluginInstance<PluginOptions, false>> = (
  options?: PluginOptions,
) => ReturnType<UnpluginInstance<PluginOptions, false>[Name]>;

/** For `plugins` in vite.config.js. It acts on builds only. */
export const vite: PluginFor<"vite"> = (options = {}) => createPlugins(options).vite();
/** For `plugins` in rollup.config.js. Put it first. */
export const rollup: PluginFor<"rollup"> = (options = {}) => createPlugins(options).rollup();
/** For esbuild's `plugins`, and tsup's `esbuildPlugins`. */
export const esbuild: PluginFor<"esbuild"> = (options = {}) => createPlugins(options).esbuild();
/** For `plugins` in webpack.config.js. */
export const webpack: PluginFor<"webpack"> = (options = {}) => createPlugins(options).webpack();
/** For `plugins` in rspack.config.js. */
export const rspack: PluginFor<"rspack"> = (options = {}) => createPlugins(options).rspack();
/** For `plugins` in `Bun.build`. */
export const bun: PluginFor<"bun"> = (options = {}) => createPlugins(options).bun();
