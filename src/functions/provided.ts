/** Outer variables that the user never wrote: a module system or a transpiler put them there. */
import { COMPILER_HELPERS } from "../worker/compiler_helpers.ts";
import type { Use } from "./free_names.ts";
import { sourceOf } from "./marks.ts";

export const IMPORT_VARIABLES = { import: "__allcores_import", meta: "__allcores_meta" } as const;

/** The second of each pair is in `worker/stand_ins.ts`. All of these mean something only in their own file. */
const OF_THE_FILE: [variable: RegExp, standIn: string][] = [
  [/^__allcores_import$/, "import"],
  [/^__vite_ssr_dynamic_import__$/, "viteImport"],
  [
    /^(__allcores_meta|import_meta\d*|define_import_meta_default|\$Bun_import_meta|__vi(te_ssr)?_import_meta__)$/,
    "meta",
  ],
  [/^(require|__require\d*)$/, "require"],
  [/^__filename$/, "filename"],
  [/^__dirname$/, "dirname"],
];

/** Bundlers number a helper's name when it is taken, and Bun adds a hash. */
const HELPER = /^__([a-zA-Z]+)(?:\$?\d+|_[a-z\d]{8})?$/;

function helperNamed(variable: string | undefined): string | undefined {
  const name = HELPER.exec(variable ?? "")?.[1];
  return name !== undefined && Object.hasOwn(COMPILER_HELPERS, name) ? name : undefined;
}

/** With `--minify --keep-names` the naming helper has some short name, which this function's own source then shows. */
function namingProbe(): unknown {
  const probe = (): void => {};
  return [probe, probe];
}

const minifiedNamer = /([\w$]+)\(\s*\(\)\s*=>/.exec(sourceOf(namingProbe))?.[1];

/** A name that a user might choose too is taken only where it is used as the tool uses it. */
export function standInFor({ path: [variable, member], mayBeNaming }: Use, source: string): string | undefined {
  if (variable === minifiedNamer && mayBeNaming) return "name";
  // Babel and swc put these around the `require` that they make of an `import()`.
  if (/^_interop_?require_?wildcard\d*$/i.test(variable)) return "importStar";
  if (/^_interop_?require_?default\d*$/i.test(variable)) return "importDefault";
  if (variable === "tslib_1") return helperNamed(member) && "tslib";
  if (variable.startsWith("cov_") && source.includes(`${variable}().`)) return "counter";
  return OF_THE_FILE.find(([pattern]) => pattern.test(variable))?.[1] ?? helperNamed(variable);
}

export function dependsOnFile(standIn: string): boolean {
  return OF_THE_FILE.some(([, each]) => each === standIn);
}

/** Whether a top-level name is one that compilers give to their helpers. */
export function isCompilerHelper(variable: string): boolean {
  return (
    helperNamed(variable) !== undefined ||
    /^__(createBinding|setModuleDefault|exportStar|defProp|getOwnProp\w+|hasOwnProp|copyProps|export|toCommonJS)$/.test(
      variable,
    )
  );
}
