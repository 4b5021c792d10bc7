/** Scope analysis of a whole file: which declaration each name means. */
import type { AnyNode, Identifier, Program } from "acorn";
import {
  calleeOf,
  childrenOf,
  descendants,
  identifiersIn,
  isClass,
  isFunction,
  keyOf,
  pathOf,
  stringOf,
} from "../syntax.ts";

/** `export` is a value that has no variable: `export default 1`, `exports.limit = 1`, `export { a } from "a"`. */
export type BindingKind = "const" | "let" | "var" | "function" | "class" | "import" | "parameter" | "export";

export interface Binding {
  name: string;
  kind: BindingKind;
  isTopLevel: boolean;
  /** The node that declares it first: a declarator, a function, a class, an import specifier or an assignment. */
  declaration: AnyNode;
  /** Each place where it is declared. */
  ids: AnyNode[];
}

const BLOCKS = /^(Program|BlockStatement|StaticBlock|SwitchStatement|For(In|Of)?Statement)$/;

function remembered<Key, Value>(answers: Map<Key, Value>, key: Key, find: () => Value): Value {
  if (!answers.has(key)) answers.set(key, find());
  return answers.get(key) as Value;
}

export class Scopes {
  readonly root: Program;
  /** Whether the file has `import` or `export` statements. */
  readonly isModule: boolean;
  /** Every function and class, and every call, in the order of the text. */
  readonly functions: AnyNode[] = [];
  readonly calls: AnyNode[] = [];
  readonly #references = new Map<Binding, AnyNode[]>();
  readonly #reassignments = new Map<Binding, AnyNode[]>();
  readonly #parents = new Map<AnyNode, AnyNode>();
  readonly #declared = new Map<AnyNode, Map<string, Binding>>();
  readonly #declarationIds = new Set<AnyNode>();
  readonly #identifiers = new Map<string, Identifier[]>();

  constructor(root: Program) {
    this.root = root;
    this.isModule = root.body.some(({ type }) => /^(Import|Export)/.test(type));
    this.#visit(root);
    for (const statement of root.body) this.#declareExports(statement);
  }

  parentOf(node: AnyNode): AnyNode | undefined {
    return this.#parents.get(node);
  }

  /** The nearest node around `node` that passes `test`. */
  closest(node: AnyNode, test: (outer: AnyNode) => boolean): AnyNode | undefined {
    let outer = this.parentOf(node);
    while (outer && !test(outer)) outer = this.parentOf(outer);
    return outer;
  }

  get topLevel(): Binding[] {
    return [...(this.#declared.get(this.root)?.values() ?? [])];
  }

  /** What `name` means at `place`, or undefined for a global. */
  resolve(name: string, place: AnyNode = this.root): Binding | undefined {
    for (let inner: AnyNode | undefined, node: AnyNode | undefined = place; node; node = this.parentOf(node)) {
      // The value that a `switch` tests is outside the scope of its cases.
      const isOutside = node.type === "SwitchStatement" && inner === node.discriminant;
      const binding = isOutside ? undefined : this.#declared.get(node)?.get(name);
      if (binding) return binding;
      inner = node;
    }
    return undefined;
  }

  /** The binding that a path starts with, and how many of its names that takes: two for `exports.limit`. */
  resolvePath(path: string[], place: AnyNode): { binding: Binding; length: number } | undefined {
    const variable = this.resolve(path[0], place);
    if (variable) return { binding: variable, length: 1 };
    const start = path[0] === "exports" ? 1 : path[0] === "module" && path[1] === "exports" ? 2 : 0;
    if (start === 0) return undefined;
    const member = this.resolve(`exports.${path[start]}`);
    if (member) return { binding: member, length: start + 1 };
    const whole = start === 2 ? this.resolve("module.exports") : undefined;
    return whole && { binding: whole, length: 2 };
  }

  /** The binding that an expression names as a whole. */
  bindingOf(node: AnyNode): Binding | undefined {
    const path = pathOf(node);
    const found = path && this.resolvePath(path, node);
    return found && found.length === path.length ? found.binding : undefined;
  }

  /** The longest `a.b.c` that starts with `node`. */
  wholePathAt(node: AnyNode): AnyNode {
    const parent = this.parentOf(node);
    const goesOn = parent?.type === "MemberExpression" && parent.object === node && pathOf(parent);
    return goesOn ? this.wholePathAt(parent) : node;
  }

  /** Every read and write of a binding, without its declarations. */
  referencesTo(binding: Binding): AnyNode[] {
    return remembered(this.#references, binding, () => this.#findReferences(binding));
  }

  #findReferences(binding: Binding): AnyNode[] {
    const names = binding.kind === "export" ? ["exports", "module"] : [binding.name];
    return names
      .flatMap((name) => this.uses(name))
      .flatMap((id) => {
        let node: AnyNode | undefined = id;
        while (binding.kind === "export" && node && pathOf(node) && this.bindingOf(node) !== binding)
          node = this.parentOf(node);
        return node && !this.#declarationIds.has(node) && this.bindingOf(node) === binding ? [node] : [];
      });
  }

  /** Every place where a name is used as a variable. */
  uses(name: string): Identifier[] {
    return (this.#identifiers.get(name) ?? []).filter((id) => this.isReference(id));
  }

  isReference(id: Identifier): boolean {
    const parent = this.parentOf(id) as AnyNode;
    if (this.#declarationIds.has(id)) return false;
    if (parent.type === "MemberExpression") return parent.object === id || parent.computed;
    if ("key" in parent) return parent.value === id || ("computed" in parent && parent.computed);
    return !/^(Labeled|Break|Continue)Statement$|^MetaProperty$|^(Import|Export)\w*Specifier$|^ExportAll/.test(
      parent.type,
    );
  }

  /** Whether an expression is assigned to, counted up or down, or deleted. */
  isWritten(node: AnyNode): boolean {
    const parent = this.parentOf(node);
    switch (parent?.type) {
      case "AssignmentExpression":
      case "AssignmentPattern":
      case "ForInStatement":
      case "ForOfStatement":
        return parent.left === node;
      case "UpdateExpression":
      case "ArrayPattern":
      case "RestElement":
        return true;
      case "UnaryExpression":
        return parent.operator === "delete";
      case "ChainExpression":
        return this.isWritten(parent);
      case "Property":
        return parent.value === node && this.parentOf(parent)?.type === "ObjectPattern";
      default:
        return false;
    }
  }

  /** Every place that gives a binding another value. */
  reassignmentsOf(binding: Binding): AnyNode[] {
    const isFixed = binding.kind === "const" || binding.kind === "import";
    return isFixed ? [] : remembered(this.#reassignments, binding, () => this.#findReassignments(binding));
  }

  #findReassignments(binding: Binding): AnyNode[] {
    const written = this.referencesTo(binding).filter((node) => this.isWritten(node) && !this.#isPlaceholder(node));
    // Outside strict code, a function declared in a block also sets the variable of its name around that block.
    const isHoisted = (node: AnyNode): boolean =>
      node.type === "FunctionDeclaration" &&
      node.id?.name === binding.name &&
      node !== binding.declaration &&
      !this.closest(node, isFunction);
    const hoisted = binding.isTopLevel && !this.isModule ? this.functions.filter(isHoisted) : [];
    return [...binding.ids.slice(1), ...written, ...hoisted, ...this.uses("eval")];
  }

  /** Compilers start a CommonJS file with `exports.a = exports.b = void 0`. */
  #isPlaceholder(target: AnyNode): boolean {
    let value = this.parentOf(target);
    while (value?.type === "AssignmentExpression") value = value.right;
    const isAtTop = !this.closest(
      target,
      (outer) => outer !== this.root && !/^(Assignment|Expression)/.test(outer.type),
    );
    return (
      isAtTop && target.type === "MemberExpression" && value?.type === "UnaryExpression" && value.operator === "void"
    );
  }

  #visit(node: AnyNode): void {
    if (node.type === "Identifier") {
      const same = this.#identifiers.get(node.name);
      if (same) same.push(node);
      else this.#identifiers.set(node.name, [node]);
      return;
    }
    this.#declareIn(node);
    for (const child of childrenOf(node)) {
      this.#parents.set(child, node);
      this.#visit(child);
    }
  }

  #declareIn(node: AnyNode): void {
    const block = (): AnyNode => this.closest(node, ({ type }) => BLOCKS.test(type)) as AnyNode;
    if (node.type === "CallExpression" || node.type === "NewExpression") this.calls.push(node);
    else if (node.type === "VariableDeclaration") {
      const kind = node.kind === "var" || node.kind === "let" ? node.kind : "const";
      const isBody = (outer: AnyNode): boolean =>
        outer.type === "StaticBlock" || outer.type === "Program" || isFunction(this.parentOf(outer));
      const scope = kind === "var" ? (this.closest(node, isBody) as AnyNode) : block();
      for (const declarator of node.declarations)
        for (const id of identifiersIn(declarator.id)) this.#declare(scope, id.name, id, kind, declarator);
    } else if (isFunction(node) || isClass(node)) {
      this.functions.push(node);
      for (const id of isFunction(node) ? node.params.flatMap(identifiersIn) : [])
        this.#declare(node, id.name, id, "parameter", node);
      const scope = node.type.endsWith("Declaration") ? block() : node;
      if (node.id) this.#declare(scope, node.id.name, node.id, isClass(node) ? "class" : "function", node);
    } else if (node.type === "CatchClause") {
      for (const id of identifiersIn(node.param)) this.#declare(node, id.name, id, "parameter", node);
    } else if (node.type === "ImportDeclaration") {
      for (const each of node.specifiers) this.#declare(this.root, each.local.name, each.local, "import", each);
    }
  }

  /** Gives a binding to each export that has no variable. */
  #declareExports(node: AnyNode): void {
    if (node.type === "ExpressionStatement") this.#declareExports(node.expression);
    else if (node.type === "ExportDefaultDeclaration") this.#declare(this.root, "export default", node, "export", node);
    else if (node.type === "ExportAllDeclaration")
      this.#declare(this.root, `export ${node.start}`, node, "export", node);
    else if (node.type === "ExportNamedDeclaration" && node.source) {
      for (const each of node.specifiers) this.#declare(this.root, `export ${each.start}`, each, "export", each);
    } else if (node.type === "AssignmentExpression" && node.operator === "=" && !this.#isPlaceholder(node.left)) {
      const path = pathOf(node.left)?.join(".") ?? "";
      const isExport = /^(module\.exports(\.[^.]+)?|exports\.[^.]+)$/.test(path) && !this.resolve(path.split(".")[0]);
      const name = path === "module.exports" ? path : `exports.${keyOf(node.left)}`;
      if (isExport) this.#declare(this.root, name, node.left, "export", node);
      this.#declareExports(node.right);
    } else if (node.type === "CallExpression" && calleeOf(node).join(".") === "Object.defineProperty") {
      // tsc writes `export { a } from "a"` as a getter.
      const [target, key, descriptor] = node.arguments;
      const returned = descriptor && descendants(descriptor).find(({ type }) => type === "ReturnStatement");
      if (returned && pathOf(target)?.join() === "exports")
        this.#declare(this.root, `exports.${stringOf(key)}`, key, "export", returned);
    }
  }

  #declare(scope: AnyNode, name: string, id: AnyNode, kind: BindingKind, declaration: AnyNode): void {
    this.#declarationIds.add(id);
    const names = this.#declared.get(scope) ?? new Map<string, Binding>();
    this.#declared.set(scope, names);
    const known = names.get(name);
    if (known) known.ids.push(id);
    else names.set(name, { name, kind, isTopLevel: scope === this.root, declaration, ids: [id] });
  }
}
