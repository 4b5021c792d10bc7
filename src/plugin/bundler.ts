export interface PluginOptions {
  /** Packages that workers load from `node_modules` when the program runs, besides those that the bundler leaves out. */
  external?: string[];
}

/** What the plugin needs from the user's bundler, so that a worker's imports mean what the program's do. */
export interface Bundler {
  isEntry(file: string): boolean;
  /** Whether the bundler leaves an import out, or else the file that it means. Undefined leaves the choice to esbuild. */
  resolve(specifier: string, importer: string): Promise<"external" | { path: string } | undefined>;
  /** Expressions such as `process.env.MODE`, each with the code that replaces it. */
  define: Record<string, string>;
  watch(file: string): void;
  warn(message: string): void;
}

export function checkOptions(options: PluginOptions): void {
  const { external = [], ...others } = options ?? {};
  const [unknown] = Object.keys(others);
  if (unknown) throw new TypeError(`Cannot make the allcores plugin: "${unknown}" is not an option. It has "external"`);
  if (!Array.isArray(external) || external.some((name) => typeof name !== "string")) {
    throw new TypeError('Cannot make the allcores plugin: "external" must be a list of names, such as ["pdfkit"]');
  }
}

/** Whether a specifier is one of these packages or a file in one. A name may have a `*`. */
export function isAmong(specifier: string, names: readonly string[]): boolean {
  return names.some((name) => {
    const [before, after] = name.split("*");
    if (after !== undefined) return specifier.startsWith(before) && specifier.endsWith(after);
    return specifier === name || specifier.startsWith(`${name}/`);
  });
}
