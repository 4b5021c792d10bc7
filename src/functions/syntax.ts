/** Small questions about syntax trees. */
import type { AnyNode, Class, Function as FunctionNode, Identifier, Pattern } from "acorn";

export type AnyFunctionNode = Extract<AnyNode, FunctionNode>;
export type AnyClassNode = Extract<AnyNode, Class>;

export function isFunction(node: AnyNode | null | undefined): node is AnyFunctionNode {
  const type = node?.type;
  return type === "ArrowFunctionExpression" || type === "FunctionExpression" || type === "FunctionDeclaration";
}

export function isClass(node: AnyNode | null | undefined): node is AnyClassNode {
  return node?.type === "ClassDeclaration" || node?.type === "ClassExpression";
}

export function contains(outer: AnyNode, inner: AnyNode): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

export function childrenOf(node: AnyNode): AnyNode[] {
  const children: AnyNode[] = [];
  for (const key in node) {
    const value = (node as unknown as Record<string, AnyNode | (AnyNode | null)[] | null>)[key];
    if (typeof value !== "object" || value === null) continue;
    if (Array.isArray(value)) {
      for (const child of value) if (child) children.push(child);
    } else if (typeof value.type === "string") children.push(value);
  }
  return children;
}

/** A node and all the nodes in it, each before its children. */
export function descendants(node: AnyNode, found: AnyNode[] = []): AnyNode[] {
  found.push(node);
  for (const child of childrenOf(node)) descendants(child, found);
  return found;
}

/** Looks past what tools wrap a value in: `(counter++, value)`, `(0, value)`. */
export function lastOf(node: AnyNode | null | undefined): AnyNode | undefined {
  return node?.type === "SequenceExpression" ? lastOf(node.expressions.at(-1)) : (node ?? undefined);
}

/** The name of a member, property or method, unless it is worked out at run time. */
export function keyOf(node: AnyNode): string | undefined {
  const key = node.type === "MemberExpression" ? node.property : "key" in node ? node.key : undefined;
  if (key?.type === "Literal") return String(key.value);
  if (key?.type === "PrivateIdentifier") return `#${key.name}`;
  return key?.type === "Identifier" && "computed" in node && !node.computed ? key.name : undefined;
}

/** The names in `a.b["c"]`, or undefined for any other expression. */
export function pathOf(node: AnyNode): string[] | undefined {
  if (node.type === "Identifier") return [node.name];
  if (node.type === "ChainExpression") return pathOf(node.expression);
  if (node.type !== "MemberExpression") return undefined;
  const key = keyOf(node);
  const path = key === undefined || node.property.type === "PrivateIdentifier" ? undefined : pathOf(node.object);
  return path && [...path, key as string];
}

/** What a call names: `a.b` in `a.b()` and in the `(0, a.b)()` of a compiler. Empty for anything else. */
export function calleeOf(node: AnyNode | null | undefined): string[] {
  const isCall = node?.type === "CallExpression" || node?.type === "NewExpression";
  return (isCall && pathOf(lastOf(node.callee) as AnyNode)) || [];
}

/** The name of the function or method that a call calls, whatever it is called on. */
export function calledName(call: AnyNode): string {
  const callee = "callee" in call ? lastOf(call.callee) : undefined;
  return (callee?.type === "Identifier" ? callee.name : callee && keyOf(callee)) ?? "";
}

export function stringOf(node: AnyNode | null | undefined): string | undefined {
  if (node?.type === "Literal") return typeof node.value === "string" ? node.value : undefined;
  const isPlain = node?.type === "TemplateLiteral" && node.expressions.length === 0;
  return isPlain ? (node.quasis[0].value.cooked ?? undefined) : undefined;
}

export function startsWith(path: readonly string[], prefix: readonly string[]): boolean {
  return prefix.every((key, i) => key === path[i]);
}

export function identifiersIn(pattern: Pattern | null | undefined): Identifier[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern];
    case "ObjectPattern":
      return pattern.properties.flatMap((field) => identifiersIn(field.type === "RestElement" ? field : field.value));
    case "ArrayPattern":
      return pattern.elements.flatMap(identifiersIn);
    case "RestElement":
      return identifiersIn(pattern.argument);
    case "AssignmentPattern":
      return identifiersIn(pattern.left);
    default:
      return [];
  }
}

export function namesIn(pattern: Pattern | null | undefined): string[] {
  return identifiersIn(pattern).map(({ name }) => name);
}

/** The names that a statement declares. */
export function declaredBy(node: AnyNode): string[] {
  if (node.type === "VariableDeclaration") return node.declarations.flatMap(({ id }) => namesIn(id));
  return node.type === "FunctionDeclaration" || node.type === "ClassDeclaration" ? namesIn(node.id) : [];
}

/** The names that `var` declares anywhere in a function's body. */
export function hoistedIn(node: AnyNode): string[] {
  if (isFunction(node) || node.type === "ClassBody") return [];
  const own = node.type === "VariableDeclaration" && node.kind === "var" ? declaredBy(node) : [];
  return [...own, ...childrenOf(node).flatMap(hoistedIn)];
}
