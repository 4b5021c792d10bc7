/** The transform as a loader, which is the only kind of plugin that Turbopack takes. It is built as `dist/loader.cjs`. */
import type { PluginOptions } from "./bundler.ts";
import { isUsersScript } from "./script.ts";
import { transform } from "./transform.ts";
import { type LoaderContext, webpackBundler } from "./webpack.ts";

export interface LoaderOptions extends PluginOptions {
  define: Record<string, string>;
}

export default async function allcoresLoader(this: LoaderContext, source: string): Promise<string> {
  if (!isUsersScript(this.resourcePath)) return source;
  const { define, ...options } = this.getOptions() as LoaderOptions;
  // Next.js resolves packages to copies of its own.
  const bundler = { ...webpackBundler(this), resolve: async () => undefined, define };
  return (await transform(source, this.resourcePath, bundler, options)) ?? source;
}
