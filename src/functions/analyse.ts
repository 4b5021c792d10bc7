/** Reads function source: what it needs from outside, and which names a scope lists. */
import type { AnyNode } from "acorn";
import { BoundedCache } from "../base/bounded_cache.ts";
import { findOutside, type Use } from "./free_names.ts";
import { parseExpression } from "./parser.ts";
import { IMPORT_VARIABLES } from "./provided.ts";
import { globalsIn, isPlainlySelfContained } from "./quick_check.ts";
import { descendants, lastOf, pathOf } from "./syntax.ts";

export interface Analysis {
  /** An expression that gives the function, with `import` made portable. */
  source: string;
  isClass: boolean;
  isMethod: boolean;
  usesThis: boolean;
  uses: Use[];
  borrows: string[];
}

const MOST_CACHED = 256;
const analyses = new BoundedCache<string, Analysis>(MOST_CACHED);
const nodes = new BoundedCache<string, AnyNode>(MOST_CACHED);
const scopeNames = new BoundedCache<string, (string[] | null)[]>(MOST_CACHED);

/** A method's source (`area(s) {…}`) is no expression until it is put in an object. */
function parseFunction(source: string): { node: AnyNode; text: string; isMethod: boolean } {
  try {
    return { node: parseExpression(source), text: source, isMethod: false };
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const text = `((o)=>{for(const k in o)return o[k]})({${source}\n})`;
    try {
      return { node: parseExpression(text), text, isMethod: true };
    } catch (asMethod) {
      throw /^(async\s*)?(function\b|class\b|\(|[\w$]+\s*=>)/.test(source) ? error : asMethod;
    }
  }
}

/** The syntax tree of a function or class. */
export function nodeOf(source: string): AnyNode {
  const known = nodes.get(source);
  if (known) return known;
  const { node, isMethod } = parseFunction(source);
  return nodes.set(
    source,
    (isMethod && descendants(node).find((inner) => inner.type === "FunctionExpression")) || node,
  );
}

/** Throws a SyntaxError for source that cannot stand alone, such as a method that reads `this.#private`. */
export function analyse(source: string): Analysis {
  return analyses.get(source) ?? analyses.set(source, analyseAfresh(source));
}

function analyseAfresh(source: string): Analysis {
  if (isPlainlySelfContained(source)) {
    const uses = globalsIn(source).map((path) => ({ path }));
    return { source, isClass: false, isMethod: false, usesThis: false, uses, borrows: [] };
  }
  const { node, text, isMethod } = parseFunction(source);
  const { uses, imports, borrows, usesThis } = findOutside(node);
  let portable = text;
  // Offsets count the parenthesis that the parser was given. Editing from the end keeps the earlier ones true.
  for (const { kind, start, end } of imports.sort((a, b) => b.start - a.start)) {
    portable = portable.slice(0, start - 1) + IMPORT_VARIABLES[kind] + portable.slice(end - 1);
    uses.push({ path: [IMPORT_VARIABLES[kind]] });
  }
  return {
    source: portable,
    isClass: node.type === "ClassExpression",
    isMethod,
    usesThis,
    uses,
    borrows: [...borrows],
  };
}

/** The name of each value in `() => [helper, k]`, or null where a bundler put the value itself. */
export function namesInScope(source: string): (string[] | null)[] {
  const known = scopeNames.get(source);
  if (known) return known;
  const list = listOf(nodeOf(source));
  if (!list) {
    throw new TypeError(
      "Cannot read the names in scope: it must list each variable itself, as in scope: () => [helper, k]",
    );
  }
  return scopeNames.set(
    source,
    list.map((element) => (element && pathOf(element)) ?? null),
  );
}

/** The elements of the plain list that a scope function returns, if it returns one. */
export function listOf(fn: AnyNode): (AnyNode | undefined)[] | undefined {
  const body = "params" in fn ? fn.body : undefined;
  const list = lastOf(
    body?.type === "BlockStatement"
      ? body.body.find((statement) => statement.type === "ReturnStatement")?.argument
      : body,
  );
  if (list?.type !== "ArrayExpression" || list.elements.some((element) => element?.type === "SpreadElement"))
    return undefined;
  return list.elements.map(lastOf);
}

/** What a `workerModule`'s `() => import("./x.ts")` imports, if a bundler has left that to be seen. */
export function importedBy(source: string): string | undefined {
  for (const node of descendants(parseFunction(source).node)) {
    const isLoader = node.type === "CallExpression" && /require|dynamic_import/.test(pathOf(node.callee)?.[0] ?? "");
    const specifier = node.type === "ImportExpression" ? node.source : isLoader ? node.arguments[0] : undefined;
    if (specifier?.type === "Literal" && typeof specifier.value === "string") return specifier.value;
    if (specifier?.type === "TemplateLiteral" && specifier.expressions.length === 0)
      return specifier.quasis[0].value.cooked ?? undefined;
  }
  return undefined;
}
