/** Follows a value through the program, to find the code that changes it or that could. */
import type { AnyNode, CallExpression, NewExpression } from "acorn";
import {
  calledName,
  calleeOf,
  childrenOf,
  contains,
  identifiersIn,
  isClass,
  isFunction,
  keyOf,
  lastOf,
} from "../syntax.ts";
import { type Declared, functionAt, libraryCall, targetOf } from "./exports.ts";
import * as known from "./known_calls.ts";
import { sourceFile } from "./parsed_files.ts";
import { importersOf, ownFileAt, textOf } from "./program_files.ts";
import type { Binding } from "./scopes.ts";
import { enumFillerOf, memberOf, type Shape, UNKNOWN } from "./shapes.ts";
import type { Place, SourceFile } from "./source_file.ts";

export interface Change extends Place {
  /** False where the value only goes to code that cannot be seen. */
  isCertain: boolean;
  /** If `node` is in a function that was handed the value, the call that did so. */
  call?: Place;
}

type Call = CallExpression | NewExpression;

/** A value that wraps itself in a loop would be followed for ever. */
const MOST_VISITS_OF_A_NODE = 16;

/** The changes to a binding and to what it holds, in any of `files`. */
export function changesOf(declared: Declared, shape: Shape, files: () => string[]): Change[] {
  const { file, binding } = declared;
  const search = new ChangeSearch(files);
  search.followBinding(file, binding, shape);
  // Another file may assign to an export of a CommonJS file, even a number.
  if (shape.kind === "primitive" && !file.scopes.isModule) search.followExport(declared, shape);
  const filler = enumFillerOf(declared);
  const reassignments = file.scopes.reassignmentsOf(binding).map((node) => ({ file, node, isCertain: true }));
  const evals =
    shape.kind === "primitive" ? [] : file.scopes.uses("eval").map((node) => ({ file, node, isCertain: false }));
  const isFilling = (change: Change): boolean =>
    filler !== undefined && change.file === file && contains(file.scopes.parentOf(filler) as AnyNode, change.node);
  return [...reassignments, ...evals, ...search.changes].filter((change) => !isFilling(change));
}

function wrap(kind: Shape["kind"], elements: Shape[]): Shape {
  return { kind, elements, isWrapper: true };
}

/** Whether any part of a value is an object that is not just a wrapper. */
function matters(shape: Shape): boolean {
  if (!shape.isWrapper) return shape.kind !== "primitive";
  return [...memberOf(shape, undefined), ...(shape.returns ? [shape.returns] : [])].some(matters);
}

/** Functions are handed around all the time and hardly ever changed, so only one that holds a table counts. */
function canEscape(shape: Shape): boolean {
  const isHolder = shape.isWrapper || shape.isFrozen || shape.kind === "function";
  if (!isHolder) return shape.kind !== "primitive";
  return [...memberOf(shape, undefined), ...(shape.returns ? [shape.returns] : [])].some(canEscape);
}

class ChangeSearch {
  readonly changes: Change[] = [];
  readonly #files: () => string[];
  #seen = new Map<AnyNode | Binding, Shape[]>();
  #isInCall = false;

  constructor(files: () => string[]) {
    this.#files = files;
  }

  followBinding(file: SourceFile, binding: Binding, shape: Shape): void {
    if (!matters(shape) || !this.#isNew(file, binding, shape)) return;
    for (const node of file.scopes.referencesTo(binding)) this.#follow(file, node, shape);
    // Static methods and subclasses reach a class's fields through `this`.
    const value = shape.code?.node;
    if (isClass(value) && file.initialiserOf(binding) === value) {
      for (const member of value.body.body)
        if (member.type !== "StaticBlock" && member.static && member.value) this.#followThis(file, member.value, shape);
    }
    this.followExport({ file, binding }, shape);
  }

  followExport(declared: Declared, shape: Shape): void {
    const { file, binding } = declared;
    if (file.exportNamesOf(binding).length > 0) this.#followImporters(declared, file.id, shape, new Set());
  }

  /** Follows each use, in another file, that leads to `declared`. `id` is its file or one that exports it again. */
  #followImporters(declared: Declared, id: string, shape: Shape, visited: Set<string>): void {
    for (const importer of importersOf(id, this.#files())) {
      if (visited.has(importer)) continue;
      visited.add(importer);
      // Each hop keeps the name, unless it is a default export or the whole module.
      const names = declared.file.exportNamesOf(declared.binding);
      const text = textOf(importer) ?? "";
      const mayUse =
        id !== declared.file.id ||
        /\*|require/.test(text) ||
        names.some((name) => name === "default" || text.includes(name));
      const file = mayUse ? sourceFile(importer) : undefined;
      if (!file) {
        if (mayUse) this.#escape(declared.file, declared.binding.declaration, shape);
        continue;
      }
      let isExportedAgain = file.reexported.length > 0;
      for (const binding of file.scopes.topLevel) {
        const imported = file.importOf(binding);
        if (!imported || ownFileAt(file.id, imported.specifier) !== id) continue;
        isExportedAgain ||= file.exportNamesOf(binding).length > 0;
        for (const node of file.scopes.referencesTo(binding)) this.#followImport(file, binding, node, declared, shape);
      }
      if (isExportedAgain) this.#followImporters(declared, importer, shape, visited);
    }
  }

  #followImport(file: SourceFile, binding: Binding, start: AnyNode, declared: Declared, shape: Shape): void {
    const members: string[] = [];
    for (let node = start; ; ) {
      const target = targetOf(file, binding, members);
      if (target.binding === declared.binding) {
        const shapes = target.rest.reduce((all, key) => all.flatMap((each) => memberOf(each, key)), [shape]);
        if (file.scopes.isWritten(node) && node !== start) this.changes.push({ file, node, isCertain: true });
        else this.#followAll(file, node, shapes);
        return;
      }
      const parent = file.scopes.parentOf(node) as AnyNode;
      const key = parent.type === "MemberExpression" && parent.object === node ? keyOf(parent) : undefined;
      if (key === undefined) {
        // The module as a whole goes somewhere, and the value with it.
        if (target.file.importOf(target.binding) && target.rest.length === 0)
          this.#follow(file, node, wrap("object", [shape]));
        return;
      }
      members.push(key);
      node = parent;
    }
  }

  #isNew(file: SourceFile, at: AnyNode | Binding, shape: Shape): boolean {
    const shapes = this.#seen.get(at) ?? [];
    if (shapes.includes(shape)) return false;
    if (shape.isWrapper && shapes.filter((each) => each.isWrapper).length >= MOST_VISITS_OF_A_NODE) {
      this.#escape(file, "ids" in at ? at.declaration : at, shape);
      return false;
    }
    this.#seen.set(at, [...shapes, shape]);
    return true;
  }

  /** Follows the value into the function that `call` runs, and credits that function's changes to the call. */
  #enter(call: Place, fn: Place, follow: () => void): void {
    if (this.#isInCall) {
      follow();
      return;
    }
    const [seen, first] = [this.#seen, this.changes.length];
    [this.#seen, this.#isInCall] = [new Map(), true];
    follow();
    [this.#seen, this.#isInCall] = [seen, false];
    for (const change of this.changes.slice(first))
      if (change.file === fn.file && contains(fn.node, change.node)) change.call = call;
  }

  #escape(file: SourceFile, node: AnyNode, shape: Shape): void {
    if (canEscape(shape)) this.changes.push({ file, node, isCertain: false });
  }

  #change(file: SourceFile, node: AnyNode, shape: Shape): void {
    if (!shape.isWrapper) this.changes.push({ file, node, isCertain: true });
  }

  #followAll(file: SourceFile, node: AnyNode, shapes: Shape[]): void {
    for (const shape of shapes) this.#follow(file, node, shape);
  }

  /** `node` is an expression whose value has this shape. */
  #follow(file: SourceFile, node: AnyNode, shape: Shape): void {
    if (!matters(shape) || !this.#isNew(file, node, shape)) return;
    const parent = file.scopes.parentOf(node) as AnyNode;
    const outer = file.scopes.parentOf(parent) as AnyNode;
    switch (parent.type) {
      case "MemberExpression":
        if (parent.object !== node) break;
        if (file.scopes.isWritten(parent)) this.#change(file, parent, shape);
        else if (outer.type === "CallExpression" && outer.callee === parent)
          this.#method(file, outer, keyOf(parent), shape);
        else this.#followAll(file, parent, memberOf(shape, keyOf(parent)));
        break;
      case "CallExpression":
      case "NewExpression":
        if (parent.callee === node) this.#called(file, parent, shape);
        else this.#argument(file, parent, parent.arguments.indexOf(node as never), shape);
        break;
      case "ConditionalExpression":
      case "SequenceExpression":
        if (parent.type === "SequenceExpression" ? lastOf(parent) === node : parent.test !== node)
          this.#follow(file, parent, shape);
        break;
      case "ChainExpression":
      case "AwaitExpression":
      case "LogicalExpression":
        this.#follow(file, parent, shape);
        break;
      case "VariableDeclarator":
        this.#bind(file, parent.id, shape);
        break;
      case "AssignmentExpression":
      case "AssignmentPattern":
        if (parent.right !== node) break;
        this.#bind(file, parent.left, shape);
        if (parent.type === "AssignmentExpression") this.#follow(file, parent, shape);
        break;
      case "ForOfStatement": {
        const target = parent.left.type === "VariableDeclaration" ? parent.left.declarations[0].id : parent.left;
        for (const element of parent.right === node ? iterated(shape) : []) this.#bind(file, target, element);
        break;
      }
      case "SpreadElement":
        if (outer.type === "ObjectExpression") this.#follow(file, outer, wrap("object", memberOf(shape, undefined)));
        else if (outer.type === "ArrayExpression") this.#follow(file, outer, wrap("array", iterated(shape)));
        else for (const element of iterated(shape)) this.#argument(file, outer as Call, -1, element);
        break;
      case "ArrayExpression":
        this.#follow(file, parent, wrap("array", [shape]));
        break;
      case "Property": {
        const key = keyOf(parent);
        if (parent.value !== node || key === "scope") break;
        const isPlain = key !== undefined && parent.kind === "init";
        this.#follow(
          file,
          outer,
          isPlain
            ? { ...wrap("object", []), fields: new Map([[key, shape]]) }
            : wrap("object", [shape.returns ?? shape, shape]),
        );
        break;
      }
      case "ReturnStatement":
      case "ArrowFunctionExpression": {
        const fn = parent.type === "ReturnStatement" ? file.scopes.closest(parent, isFunction) : parent;
        const maker: Shape = { ...wrap("function", []), returns: shape };
        const binding = fn?.type === "FunctionDeclaration" && fn.id ? file.scopes.bindingOf(fn.id) : undefined;
        if (binding) this.followBinding(file, binding, maker);
        else if (fn) this.#follow(file, fn, maker);
        break;
      }
      case "ExportDefaultDeclaration":
        this.followBinding(file, file.scopes.resolve("export default") as Binding, shape);
        break;
      case "TemplateLiteral":
        if (outer.type === "TaggedTemplateExpression") this.#escape(file, node, shape);
        break;
      case "ClassDeclaration":
      case "ClassExpression": {
        const binding = file.bindingHolding(parent);
        if (binding && shape.kind === "function")
          this.followBinding(file, binding, { ...shape, code: { file, node: parent } });
        break;
      }
      default:
        if (
          !/Statement$|^(Binary|Unary|Update)Expression$|^SwitchCase$/.test(parent.type) ||
          parent.type === "WithStatement"
        )
          this.#escape(file, node, shape);
    }
  }

  /** The value is assigned to a pattern. */
  #bind(file: SourceFile, target: AnyNode, shape: Shape): void {
    if (target.type === "ObjectPattern") {
      for (const field of target.properties) {
        if (field.type === "RestElement") this.#bind(file, field.argument, wrap("object", memberOf(shape, undefined)));
        else for (const member of memberOf(shape, keyOf(field))) this.#bind(file, field.value, member);
      }
    } else if (target.type === "ArrayPattern") {
      for (const element of target.elements) {
        if (element?.type === "RestElement") this.#bind(file, element.argument, wrap("array", iterated(shape)));
        else if (element) for (const member of iterated(shape)) this.#bind(file, element, member);
      }
    } else if (target.type === "AssignmentPattern") this.#bind(file, target.left, shape);
    else {
      const binding = file.scopes.bindingOf(target);
      if (binding) this.followBinding(file, binding, shape);
      else this.#escape(file, target, shape);
    }
  }

  #followThis(file: SourceFile, fn: AnyNode, shape: Shape): void {
    const visit = (node: AnyNode): void => {
      if (node.type === "ThisExpression") this.#follow(file, node, shape);
      else if (node === fn || !(isClass(node) || (isFunction(node) && node.type !== "ArrowFunctionExpression")))
        childrenOf(node).forEach(visit);
    };
    if (fn.type !== "ArrowFunctionExpression") visit(fn);
  }

  #called(file: SourceFile, call: Call, shape: Shape): void {
    if (shape.returns) this.#follow(file, call, shape.returns);
    const isSetUp = shape.kind === "package" && call.type === "CallExpression" && known.maySetUp(file, call);
    if (isSetUp) this.#change(file, call, shape);
  }

  #method(file: SourceFile, call: CallExpression, name: string | undefined, shape: Shape): void {
    if (shape.kind === "package") {
      this.#called(file, call, shape);
      return;
    }
    const isOwn =
      name === undefined
        ? shape.kind !== "unknown"
        : shape.fields?.has(name) || (shape.kind === "object" && !known.isObjectMethod(name));
    if (isOwn) {
      for (const method of memberOf(shape, name)) {
        if (method.code) this.#followThis(method.code.file, method.code.node, shape);
        this.#called(file, call, method);
      }
      if (
        name === undefined &&
        shape.kind !== "object" &&
        !memberOf(shape, name).some(({ kind }) => kind === "function")
      )
        this.#escape(file, call, shape);
    } else if (shape.kind === "unknown") this.#unknownMethod(file, call, name ?? "", shape);
    else if (shape.kind === "function") {
      if (shape.returns) this.#follow(file, call, name === "bind" ? shape : shape.returns);
    } else if (shape.kind === "pattern") this.#change(file, call, shape);
    else this.#containerMethod(file, call, name as string, shape);
  }

  #unknownMethod(file: SourceFile, call: CallExpression, name: string, shape: Shape): void {
    const members = isClass(shape.code?.node) ? shape.code.node.body.body : [];
    const method = members.find((member) => member.type === "MethodDefinition" && keyOf(member) === name);
    const { code } = shape;
    if (code && method?.type === "MethodDefinition")
      this.#enter({ file, node: call }, code, () => this.#followThis(code.file, method.value, shape));
    else if (known.changesUnknownValue(file, call)) this.#change(file, call, shape);
    else if (known.GIVES_ELEMENT.test(name)) this.#follow(file, call, UNKNOWN);
    else if (name === "forEach") this.#callback(file, call.arguments[0], [[UNKNOWN]]);
    else this.#escape(file, call, shape);
  }

  #containerMethod(file: SourceFile, call: CallExpression, name: string, shape: Shape): void {
    const elements = memberOf(shape, undefined);
    const isReduce = /^reduce/.test(name);
    if (known.CHANGES_CONTAINER.test(name)) this.#change(file, call, shape);
    if (known.TAKES_CALLBACK.test(name)) {
      const keys = shape.kind === "collection" || /sort/i.test(name) ? elements : [];
      const first = isReduce && call.arguments.length < 2 ? elements : [];
      this.#callback(file, call.arguments[0], [...(isReduce ? [first] : []), elements, keys, [shape]]);
      if (isReduce) this.#followAll(file, call, first);
    }
    if (known.GIVES_ELEMENT.test(name)) this.#followAll(file, call, elements);
    else if (name === "entries") this.#follow(file, call, wrap("array", [wrap("array", elements)]));
    else if (known.GIVES_ELEMENTS.test(name)) {
      const flattened = name === "flat" ? elements.flatMap((element) => memberOf(element, undefined)) : [];
      this.#follow(file, call, wrap("array", [...elements, ...flattened]));
    } else if (!known.TAKES_CALLBACK.test(name) && !known.GIVES_PRIMITIVE.test(name)) this.#escape(file, call, shape);
  }

  /** A function is called with values of these shapes, by position. */
  #callback(file: SourceFile, callback: AnyNode | undefined, shapes: Shape[][]): void {
    if (!callback) return;
    const target = functionAt(file, callback);
    shapes.forEach((possible, index) => {
      for (const shape of possible) {
        if (target) this.#parameter(target.file, target.node, index, shape);
        // A function from elsewhere is taken to ignore the whole container, which comes last.
        else if (index < 2) this.#escape(file, callback, shape);
      }
    });
  }

  #parameter(file: SourceFile, fn: AnyNode, index: number, shape: Shape): void {
    const readsArguments = file.scopes.uses("arguments").some((node) => contains(fn, node));
    if (!isFunction(fn) || readsArguments) {
      this.#escape(file, fn, shape);
      return;
    }
    fn.params.forEach((parameter, at) => {
      if (parameter.type !== "RestElement") {
        if (at === index || index < 0) this.#bind(file, parameter, shape);
      } else if (at <= index || index < 0) this.#bind(file, identifiersIn(parameter)[0], wrap("array", [shape]));
    });
  }

  /** The value is the argument at `index` of a call, or at an unknown position if that is -1. */
  #argument(file: SourceFile, call: Call, index: number, shape: Shape): void {
    const callee = calleeOf(call);
    const global = callee.length > 0 && !file.scopes.resolve(callee[0], call) ? callee.join(".") : "";
    const isAfterSpread = call.arguments.slice(0, index).some(({ type }) => type === "SpreadElement");
    const target = functionAt(file, call.callee);
    const name = calledName(call);
    const library = libraryCall(file, call);
    if (target)
      this.#enter({ file, node: call }, target, () =>
        this.#parameter(target.file, target.node, isAfterSpread ? -1 : index, shape),
      );
    else if (index <= 0 && (known.CHANGES_FIRST_ARGUMENT.test(global) || known.borrowsChangingMethod(call)))
      this.#change(file, call, shape);
    else if (known.GIVES_ARGUMENT.test(global)) this.#follow(file, call, shape);
    else if (known.COPIES_ARGUMENT.test(global) && call.arguments.length === 1) {
      const members = memberOf(shape, undefined);
      const inner = /Map|fromEntries/.test(global) && shape.kind === "array" ? members.flatMap(iterated) : members;
      const copy =
        global === "Object.entries" ? [wrap("array", members)] : global === "Array.from" ? iterated(shape) : inner;
      this.#follow(
        file,
        call,
        wrap(/Map|Set/.test(global) ? "collection" : /from[E]/.test(global) ? "object" : "array", copy),
      );
    } else if (global === "Object.assign") {
      for (const member of memberOf(shape, undefined)) this.#escape(file, call, member);
    } else if (library === "perWorker")
      this.#followAll(file, call, shape.returns && shape.returns.kind !== "package" ? [shape.returns] : []);
    else if (library !== undefined || known.onlyReads(global, call, shape.kind === "pattern")) return;
    else if (shape.returns && /^(map|flatMap|from)$/.test(name))
      this.#follow(file, call, wrap("array", [shape.returns]));
    else if (index === 0 && known.changesFirstArgument(file, call) && shape.kind !== "function")
      this.#change(file, call, shape);
    else this.#escape(file, call, shape);
  }
}

/** What `for…of` gives. A Map gives pairs, and its shape does not tell it from a Set. */
function iterated(shape: Shape): Shape[] {
  const elements = memberOf(shape, undefined);
  return shape.kind === "collection" ? [...elements, wrap("array", elements)] : elements;
}
