/** What standard functions do to the values that they are given, and what the names of other functions suggest. */
import type { AnyNode } from "acorn";
import { calledName, calleeOf, keyOf } from "../syntax.ts";
import type { SourceFile } from "./source_file.ts";

function anyOf(names: string): RegExp {
  return new RegExp(`^(${names.trim().split(/\s+/).join("|")})$`);
}

// Methods of arrays, typed arrays, maps and sets.
export const CHANGES_CONTAINER: RegExp = anyOf(
  "push pop shift unshift splice sort reverse fill copyWithin set add delete clear",
);
export const TAKES_CALLBACK: RegExp = anyOf(
  "forEach map flatMap filter some every find(Last)?(Index)? reduce(Right)? sort toSorted",
);
export const GIVES_ELEMENT: RegExp = anyOf("get at find findLast pop shift");
export const GIVES_ELEMENTS: RegExp = anyOf(
  "slice filter concat flat keys values with toSorted toReversed toSpliced sort reverse splice union intersection difference",
);
export const GIVES_PRIMITIVE: RegExp = anyOf(
  "has includes indexOf lastIndexOf join toString hasOwnProperty push unshift is(Sub|Super)setOf isDisjointFrom",
);

// Global functions.
export const CHANGES_FIRST_ARGUMENT: RegExp = anyOf(
  "Object\\.(assign|definePropert(y|ies)|setPrototypeOf) Reflect\\.(set|defineProperty|deleteProperty|setPrototypeOf)",
);
export const GIVES_ARGUMENT: RegExp = anyOf("Object\\.(freeze|seal) Promise\\.resolve");
export const COPIES_ARGUMENT: RegExp = anyOf("Object\\.(values|entries|fromEntries) Array\\.from Map Set");
const READS_ARGUMENTS =
  anyOf(`Object\\.(keys|hasOwn|is|isFrozen|getOwnPropertyNames|prototype\\.\\w+\\.call) JSON\\.stringify
  Array\\.isArray (console|Math|Number|String|Buffer)\\.\\w+ String Number Boolean BigInt RegExp structuredClone parseInt parseFloat`);
const READS_ARGUMENTS_BY_NAME = anyOf(
  "includes indexOf has (not)?([dD]eep)?([sS]trict)?[eE]qual isDeepStrictEqual expect toEqual",
);
/** These start a pattern from the beginning, or work on a copy of it. */
const RESETS_PATTERN = anyOf("replace replaceAll match matchAll split search");

// The names of functions whose code is not looked at.
const SETS_UP =
  /^(use|extend|config\w*|register\w*|seed|mixin|install\w*|init\w*|setup\w*|set(Default|Global|Option|Locale|Config)\w*|add(Plugin|Hook|Method|Format|Keyword)s?)$/;
const SETS_UP_OR_CHANGES = /^(set|add|load|enable|disable|define|update|locale|remove|delete|reset|unregister|apply)/;
const CHANGES_ITS_ARGUMENT =
  /^(assign|merge|extend|set$|unset|defaults|fill|init|load|apply|register|mixin|update|patch|shuffle|sort|populate|install|pull|remove)/;
const ONLY_ACTS =
  /^(forEach|each|times|log|info|warn|error|debug|trace|write\w*|print\w*|assert\w*|ok|\w*[eE]qual|expect|parse\w*|validate\w*|test|then|catch|finally|close|end|sleep|delay)$/;

export function isObjectMethod(name: string): boolean {
  return name === "hasOwnProperty" || name === "toString";
}

export function onlyReads(global: string, call: AnyNode, isPattern: boolean): boolean {
  const name = calledName(call);
  return READS_ARGUMENTS.test(global) || READS_ARGUMENTS_BY_NAME.test(name) || (isPattern && RESETS_PATTERN.test(name));
}

/** A call whose result nobody uses is made for what it changes. */
function isDiscarded(file: SourceFile, node: AnyNode): boolean {
  const parent = file.scopes.parentOf(node);
  if (/^(Await|Chain|Logical|Sequence|Conditional)Expression$/.test(parent?.type ?? ""))
    return isDiscarded(file, parent as AnyNode);
  if (parent?.type === "UnaryExpression") return parent.operator === "void";
  if (parent?.type !== "ArrowFunctionExpression") return parent?.type === "ExpressionStatement";
  const call = file.scopes.parentOf(parent) as AnyNode;
  return /^(forEach|perWorker|before\w*)$/.test(calledName(call)) && isDiscarded(file, call);
}

/** Whether the name of a call to a package says that it configures that package. */
export function isNamedAsSetUp(file: SourceFile, call: AnyNode): boolean {
  const name = calledName(call);
  return SETS_UP.test(name) || (SETS_UP_OR_CHANGES.test(name) && isDiscarded(file, call));
}

/** Whether a call to a package may configure it, as `marked.use(…)` and `sharp.cache(false)` do. */
export function maySetUp(file: SourceFile, call: AnyNode): boolean {
  if (isNamedAsSetUp(file, call)) return true;
  const isAwaited = file.scopes.parentOf(call)?.type === "AwaitExpression";
  return isDiscarded(file, call) && !isAwaited && !ONLY_ACTS.test(calledName(call)) && calleeOf(call)[0] !== "assert";
}

/** Whether a method call changes an object of which nothing is known. A date's `add` or `set` may give a new one. */
export function changesUnknownValue(file: SourceFile, call: AnyNode): boolean {
  return (
    (CHANGES_CONTAINER.test(calledName(call)) && !/^(add|set|sort|reverse)$/.test(calledName(call))) ||
    maySetUp(file, call)
  );
}

export function changesFirstArgument(file: SourceFile, call: AnyNode): boolean {
  return CHANGES_ITS_ARGUMENT.test(calledName(call)) && isDiscarded(file, call);
}

/** As in `Array.prototype.push.call(list, 1)`. */
export function borrowsChangingMethod(call: AnyNode): boolean {
  const callee = "callee" in call && call.callee.type === "MemberExpression" ? call.callee : undefined;
  return /^(call|apply)$/.test(calledName(call)) && CHANGES_CONTAINER.test((callee && keyOf(callee.object)) ?? "");
}
