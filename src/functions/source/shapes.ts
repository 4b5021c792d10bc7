/** Decides whether a value is written out, and describes the parts of it that code could change. */
import type { AnyNode } from "acorn";
import { type AnyClassNode, calleeOf, contains, descendants, isClass, isFunction, keyOf, pathOf } from "../syntax.ts";
import { type Declared, functionAt, perWorkerCallOf, targetAt } from "./exports.ts";
import { isTypeScript } from "./program_files.ts";
import type { Binding } from "./scopes.ts";
import type { Place, SourceFile } from "./source_file.ts";

export interface Shape {
  /** A `pattern` is one with the `g` or `y` flag, which remembers where it last matched. */
  kind: "primitive" | "pattern" | "array" | "collection" | "object" | "function" | "unknown" | "package";
  /** What its elements, or its fields under unknown keys, may be. */
  elements?: Shape[];
  fields?: Map<string, Shape>;
  /** The code of a function or class, or the class of an instance. */
  code?: Place;
  /** For a function, what it gives. */
  returns?: Shape;
  /** A new container around the value that is being followed. Changes to the container itself do not matter. */
  isWrapper?: boolean;
  /** Only what it holds can change. */
  isFrozen?: boolean;
}

export const PRIMITIVE: Shape = { kind: "primitive" };
export const UNKNOWN: Shape = { kind: "unknown" };

const CONSTANT_GLOBAL = /^(undefined|NaN|Infinity|(Math|Number)\.[A-Z_\d]+|Symbol\.(asyncI|i)terator)$/;
const GLOBAL_FUNCTION = /^(Math\.\w+|Number|String|Boolean|BigInt|parseInt|parseFloat|Error|(Type|Range)Error)$/;
const PURE_CALL = /^(Math\.(?!random)\w+|BigInt|Number|String)$/;
const TYPED_ARRAY = /^(Big)?(Int|Uint|Float)\d+(Clamped)?Array$/;

/** What can be read from a value under `key`, or under any key. */
export function memberOf(shape: Shape, key: string | undefined): Shape[] {
  const field = key === undefined ? undefined : shape.fields?.get(key);
  if (field) return [field];
  if (shape.kind === "unknown" || shape.kind === "package") return shape.code ? [UNKNOWN] : [shape];
  if (shape.kind === "function" && key === "prototype") return [UNKNOWN];
  if (key !== undefined && /^(length|size)$/.test(key)) return [];
  return [...(shape.elements ?? []), ...(key === undefined ? (shape.fields?.values() ?? []) : [])];
}

/** The function that fills a compiled enum: `(function (E) {…})(E || (E = {}))`, right after `var E`. */
export function enumFillerOf({ file, binding }: Declared): AnyNode | undefined {
  const { body } = file.scopes.root;
  if (binding.kind !== "var" || file.initialiserOf(binding)) return undefined;
  const next = body.slice(body.findIndex((statement) => contains(statement, binding.declaration)) + 1)[0];
  const call = next?.type === "ExpressionStatement" ? next.expression : undefined;
  if (call?.type !== "CallExpression" || !isFunction(call.callee)) return undefined;
  const isPlain = !descendants(call.callee).some(({ type }) => /^(Call|New|Object|Array)Expression$/.test(type));
  const isOnlyWriter = file.scopes.reassignmentsOf(binding).every((node) => contains(call, node));
  const fills = call.arguments.length === 1 && pathOf(call.callee.params[0] ?? call)?.[0] === binding.name;
  return isPlain && isOnlyWriter && fills ? call.callee : undefined;
}

const shapes = new WeakMap<Binding, Shape | undefined>();

/** The shape of a top-level binding that is never reassigned and whose value is written out. Otherwise undefined. */
export function writtenShapeOf(declared: Declared): Shape | undefined {
  const { binding } = declared;
  if (shapes.has(binding)) return shapes.get(binding);
  // A constant that is defined by itself has no shape.
  shapes.set(binding, undefined);
  try {
    const shape = binding.isTopLevel ? findShape(declared) : undefined;
    shapes.set(binding, shape);
    return shape;
  } catch (error) {
    shapes.delete(binding);
    throw error;
  }
}

/** The shape of any binding, as far as its text shows it. */
export function shapeOf(declared: Declared): Shape {
  const { file, binding } = declared;
  const value = file.initialiserOf(binding);
  const made = value?.type === "NewExpression" ? functionAt(file, value.callee) : undefined;
  const fixed = file.fixedValueOf(binding);
  const written = writtenShapeOf(declared) ?? (fixed && shapeAt(file, fixed));
  return (
    written ??
    (made
      ? { kind: "unknown", code: made }
      : isClass(value)
        ? { kind: "unknown", code: { file, node: value } }
        : UNKNOWN)
  );
}

function findShape(declared: Declared): Shape | undefined {
  const { file, binding } = declared;
  if (enumFillerOf(declared)) return { kind: "object" };
  const [value, path] = [file.initialiserOf(binding), file.patternPathOf(binding)];
  if (!value || !path || file.scopes.reassignmentsOf(binding).length > 0) return undefined;
  const isVariable = binding.kind === "let" || (binding.kind === "var" && !isSetBeforeAnyCall(declared));
  if (isVariable && !isFunction(value) && !isClass(value)) return undefined;
  return path.reduce(narrow, shapeAt(file, value));
}

/** Older code has `var` for its constants. Unlike a `const`, one can be read before it has its value. */
function isSetBeforeAnyCall({ file, binding }: Declared): boolean {
  const { scopes } = file;
  const statement = scopes.parentOf(binding.declaration) as AnyNode;
  const runsEarlier = (call: AnyNode): boolean =>
    call.start < binding.declaration.start && !scopes.closest(call, isFunction) && !file.importIn(call);
  return (
    /^(Program|ExportNamedDeclaration)$/.test(scopes.parentOf(statement)?.type ?? "") && !scopes.calls.some(runsEarlier)
  );
}

function narrow(shape: Shape | undefined, key: string): Shape | undefined {
  if (!shape || shape.kind === "unknown") return undefined;
  const members = memberOf(shape, key).filter((member) => member !== PRIMITIVE);
  return members.length > 1 ? UNKNOWN : (members[0] ?? PRIMITIVE);
}

function shapeAt(file: SourceFile, node: AnyNode): Shape | undefined {
  const all = (nodes: (AnyNode | null)[]): Shape[] | undefined => {
    const found = nodes.map((each) => (each ? shapeAt(file, each) : PRIMITIVE));
    return found.every((shape) => shape !== undefined) ? [...new Set(found)] : undefined;
  };
  const primitive = (nodes: AnyNode[]): Shape | undefined =>
    all(nodes)?.every((shape) => shape === PRIMITIVE) ? PRIMITIVE : undefined;
  if (isFunction(node)) return { kind: "function", code: { file, node } };
  if (isClass(node)) return classShape(file, node);
  switch (node.type) {
    case "Literal":
      return /[gy]/.test(node.regex?.flags ?? "") ? { kind: "pattern" } : PRIMITIVE;
    case "TemplateLiteral":
      return primitive(node.expressions);
    case "UnaryExpression":
      return primitive([node.argument]);
    case "BinaryExpression":
    case "LogicalExpression":
      return primitive([node.left, node.right]);
    case "ConditionalExpression":
      return primitive([node.test, node.consequent, node.alternate]);
    case "AssignmentExpression":
      return file.scopes.bindingOf(node.left)?.declaration === node ? shapeAt(file, node.right) : undefined;
    case "SpreadElement": {
      const inner = shapeAt(file, node.argument);
      const members = inner && inner.kind !== "unknown" ? memberOf(inner, undefined) : undefined;
      return members && (members.every((member) => member === PRIMITIVE) ? PRIMITIVE : UNKNOWN);
    }
    case "ArrayExpression": {
      const elements = all(node.elements);
      return elements && { kind: "array", elements };
    }
    case "ObjectExpression":
      return membersShape(file, node.properties, { kind: "object" });
    case "Identifier":
    case "MemberExpression":
      return namedShape(file, node);
    case "CallExpression":
    case "NewExpression": {
      const callee = calleeOf(node);
      if (node.callee.type === "MemberExpression" && keyOf(node.callee) === "split")
        return primitive([node.callee.object, ...node.arguments]) && { kind: "array" };
      const given = callee.length > 0 && !file.scopes.resolve(callee[0], node) ? all(node.arguments) : undefined;
      const name = callee.join(".");
      if (!given) return undefined;
      if (name === "Object.freeze")
        return /^(object|array)$/.test(given[0]?.kind) ? { ...given[0], isFrozen: true } : given[0];
      if (name === "RegExp")
        return primitive(node.arguments) && (node.arguments.length > 1 ? { kind: "pattern" } : PRIMITIVE);
      if (node.type === "CallExpression") return PURE_CALL.test(name) ? primitive(node.arguments) : undefined;
      if (TYPED_ARRAY.test(name)) return given.every(({ kind }) => kind !== "unknown") ? { kind: "array" } : undefined;
      const elements = given.flatMap((shape) => memberOf(shape, undefined));
      if (name === "Set") return { kind: "collection", elements };
      return name === "Map"
        ? { kind: "collection", elements: elements.flatMap((pair) => memberOf(pair, undefined)) }
        : undefined;
    }
    default:
      return undefined;
  }
}

/** A name inside a written-out value. Whether it can come along in turn is for the caller to find out. */
function namedShape(file: SourceFile, node: AnyNode): Shape | undefined {
  const target = targetAt(file, node);
  if (!target) {
    const name = pathOf(node)?.join(".") ?? "";
    return CONSTANT_GLOBAL.test(name) || GLOBAL_FUNCTION.test(name) ? PRIMITIVE : undefined;
  }
  // What happens to an import or to a worker's own value is checked where it is declared.
  if (target.file.importOf(target.binding) || perWorkerCallOf(target)) return { kind: "function" };
  return target.rest.reduce(narrow, writtenShapeOf(target));
}

function membersShape(file: SourceFile, members: AnyNode[], base: Shape): Shape | undefined {
  const shape = { ...base, fields: new Map<string, Shape>(), elements: [] as Shape[] };
  for (const member of members) {
    const value =
      member.type === "SpreadElement" ? member : "value" in member ? (member.value as AnyNode | null) : undefined;
    const field = value === null ? PRIMITIVE : value && shapeAt(file, value);
    if (!field || ("computed" in member && "key" in member && member.computed && !shapeAt(file, member.key)))
      return undefined;
    const key = keyOf(member);
    const isAccessor = "kind" in member && (member.kind === "get" || member.kind === "set");
    if (isAccessor && /\bthis\b/.test(file.textOf(member)) && base.kind === "object") return undefined;
    if (key === undefined) shape.elements.push(field);
    else shape.fields.set(key, field);
  }
  return shape;
}

function classShape(file: SourceFile, node: AnyClassNode): Shape | undefined {
  const members = node.body.body;
  if ((node.superClass && !pathOf(node.superClass)) || dependsOnCompiler(file, node)) return undefined;
  const statics = members.filter((member) => member.type === "StaticBlock" || member.static);
  return membersShape(file, statics, { kind: "function", code: { file, node } });
}

/** TypeScript's `useDefineForClassFields` decides what these fields hold, and only the running class shows its choice. */
function dependsOnCompiler(file: SourceFile, node: AnyClassNode): boolean {
  if (!isTypeScript(file.id)) return false;
  const fields = node.body.body
    .filter((member) => member.type === "PropertyDefinition")
    .filter((field) => !field.static);
  const hasParameterFields = /;this\.([\w$]+) = \1;/.test(file.textOf(node));
  return fields.some(({ value }) =>
    value ? hasParameterFields && !isFunction(value) && /\bthis\b/.test(file.textOf(value)) : false,
  );
}
