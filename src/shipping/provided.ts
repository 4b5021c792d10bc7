/** Outer variables that the user never wrote: a module system or a transpiler put them there. */
import { sourceOf } from "./marks.ts";

export const IMPORT_VARIABLES = { import: "__allcores_import", meta: "__allcores_meta" } as const;

/** Bundlers number a helper's name when it is taken. The second of each pair is in `worker/stand_ins.ts`. */
const PROVIDED: [variable: RegExp, standIn: string][] = [
  [/^(__allcores_import|__vite_ssr_dynamic_import__)$/, "import"],
  [/^(__allcores_meta|import_meta\d*|__vi_import_meta__|__vite_ssr_import_meta__)$/, "meta"],
  [/^(require|__require\d*)$/, "require"],
  [/^__filename$/, "filename"],
  [/^__dirname$/, "dirname"],
  [/^cov_\w+$/, "counter"],
  [/^__name\d*$/, "name"],
  [/^__publicField\d*$/, "field"],
  [/^(__toESM|__importStar|__importDefault)\d*$/, "namespace"],
  [/^__awaiter\d*$/, "awaiter"],
  [/^__async\d*$/, "async"],
];

/** With `--minify --keep-names` the naming helper has some short name, which this function's own source then shows. */
function namingProbe(): unknown {
  const probe = (): void => {};
  return [probe, probe];
}

const minifiedNamer = /([\w$]+)\(\s*\(\)\s*=>/.exec(sourceOf(namingProbe))?.[1];

export function standInFor(variable: string): string | undefined {
  return variable === minifiedNamer ? "name" : PROVIDED.find(([pattern]) => pattern.test(variable))?.[1];
}

export function dependsOnFile(standIn: string): boolean {
  return ["import", "meta", "require", "filename", "dirname"].includes(standIn);
}
