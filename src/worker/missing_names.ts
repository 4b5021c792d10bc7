import type { Program, Unit } from "../protocol/program.ts";

/** Namespace objects that transpilers put in front of imported names: the user wrote only what follows the dot. */
export const IMPORT_NAMESPACE = /^(import_\w*|__vi_import_\d+__|__vite_ssr_import_\d+__|\w+_[1-9])$/;
/** Names that code tests with `typeof` to learn where it runs. */
const ENVIRONMENT_NAMES = /^(window|document|self|define|module|exports|importScripts|[A-Z][a-z]\w*)$/;
/** The helpers of tsc, esbuild, Bun, swc and Babel that have no stand-in, as each comes with state outside the function. */
const LOWERING_HELPER =
  /^(__(private[A-Z]|classPrivate|decorat|esDecorate|legacyDecorate|runInit|asyncGenerator|extends|template|makeTemplate|super[A-Z])|_computedKey|_apply_decs|_ts_|_class_?[pPc]|_async_?[tT]o|_object_?[sS]pread|_define_?[pP]rop)/;
/** What bundlers leave of an `import()` whose file they have taken in. */
const INLINED_IMPORT = /Promise\.resolve\(\)\.then\((\(\)\s*=>|function\s*\(\))/;
const MODULE_FIX = 'export it from a file and use workerModule(() => import("./file.js"))';

function isGlobal(name: string, unit: Unit, ownGlobals: ReadonlySet<string>): boolean {
  if (unit.probed.includes(name) && ENVIRONMENT_NAMES.test(name)) return true;
  // A lower-case global that only some runtime's workers have (`name`, `close`) is far likelier the user's variable.
  // One that `init` or a module has added since is meant to be found.
  return name in globalThis && (/^[A-Z]/.test(name) || !ownGlobals.has(name));
}

/** A name as the user wrote it, without the module that a compiler put before it. */
export function asWritten(path: string[]): string {
  if (path.length === 1 || !IMPORT_NAMESPACE.test(path[0])) return path.join(".");
  const [namespace, member, ...rest] = path;
  return [member === "default" ? namespace.replace(/^import_(node_)?|^node_|_\d+$/g, "") : member, ...rest].join(".");
}

export function listedNames(unit: Unit): string[] {
  return unit.names.flatMap((path) => (path ? [asWritten(path)] : []));
}

export function isLoweringHelper(variable: string): boolean {
  return LOWERING_HELPER.test(variable.replace(/^tslib_1\./, ""));
}

export function listOfNames(names: string[]): string {
  const quoted = names.map((name) => `"${name}"`);
  return quoted.length > 1 ? `${quoted.slice(0, -1).join(", ")} and ${quoted.at(-1)}` : quoted[0];
}

/** The line to paste, for a scope that is to hold `names`, of which `added` are new. */
export function listingAdvice(fn: string, names: string[], added: number, isTask: boolean, withIndex = false): string {
  const scope = `() => [${names.join(", ")}]`;
  const wrapped = `withScope(${fn || "fn"}, ${scope})`;
  const call = `pmap(${fn || "fn"}, items, { scope: ${scope}${withIndex ? ", index: true" : ""} })`;
  return `List ${added > 1 ? "them" : "it"}: ${isTask ? `${call}\nFor postpone, init or an actor: ${wrapped}` : wrapped}`;
}

/** Throws one error with every outer variable that the functions of a scope use and the scope does not list. */
export function checkNames(program: Program, ownGlobals: ReadonlySet<string>): void {
  const complaints = program.units.flatMap((unit, index) => {
    const unknown = unit.unbound.filter((name) => !isGlobal(name, unit, ownGlobals));
    const missing = [...new Set(unknown.map((name) => asWritten(name.split("."))))];
    if (missing.length === 0) return [];
    const owner = program.parts.find((part) => part.kind === "code" && part.unit === index);
    const name = owner?.kind === "code" && /^[\w$]+$/.test(owner.name) ? owner.name : "";
    const subject = name ? `"${name}"` : "the function";
    const helper = unknown.find(isLoweringHelper);
    if (helper) {
      return `Cannot run ${subject} in a worker: the compiler rewrote code in its scope to use "${helper}", which cannot travel.\nRaise the compiler's target to ES2022 and use no decorators there, or ${MODULE_FIX}`;
    }
    if (unit.advice) return unit.advice;
    const mayBeInlined = program.parts.some((part) => part.kind === "code" && INLINED_IMPORT.test(part.source));
    const notes = [
      mayBeInlined &&
        "If you wrote import() there, a bundler has inlined that file. Turn on code splitting, or mark the file as external",
      program.hint,
    ];
    const isMinified = program.hint?.includes("is a bundle") && missing.every((variable) => variable.length <= 2);
    const lines = isMinified
      ? [
          `Cannot run the function in a worker: it uses variables from outside itself, which a minifier may have renamed.`,
          "List every one of them: pmap(fn, items, { scope: () => [a, b] })",
        ]
      : [
          `Cannot run ${subject} in a worker: it uses ${listOfNames(missing)} from outside itself.`,
          listingAdvice(name, [...listedNames(unit), ...missing], missing.length, index === 0),
        ];
    return [...lines, ...notes.filter(Boolean)].join("\n");
  });
  if (complaints.length > 0) throw new ReferenceError(complaints.join("\n"));
}
