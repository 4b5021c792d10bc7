/**
 * For programs that are bundled. A bundle no longer has its source files, so this plugin keeps what tasks need of them.
 *
 * @example
 * ```js
 * import allcores from "allcores/plugin";
 *
 * export default { plugins: [allcores.vite()] };
 * ```
 *
 * @module
 */
import * as allcores from "./src/plugin/plugins.ts";

export type { PluginOptions } from "./src/plugin/bundler.ts";
export * from "./src/plugin/plugins.ts";
export default allcores;
