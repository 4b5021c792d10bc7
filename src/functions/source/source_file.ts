/** One parsed file of the program: what it imports and exports, and what each of its declarations holds. */
import type { AnyNode, Identifier, Literal } from "acorn";
import type { ImportStyle } from "../../protocol/program.ts";
import { parseFile } from "../parser.ts";
import {
  calledName,
  calleeOf,
  contains,
  declaredBy,
  descendants,
  isClass,
  isFunction,
  keyOf,
  lastOf,
  pathOf,
  stringOf,
} from "../syntax.ts";
import { type Binding, Scopes } from "./scopes.ts";

/** A module, or something in it. */
export interface Import extends ImportStyle {
  specifier: string;
  path: string[];
  /** Whether it was read out of the module once, as `const { a } = require("a")` does. */
  isSnapshot?: boolean;
}

/** A piece of code in a file. */
export interface Place {
  file: SourceFile;
  node: AnyNode;
}

/** One use of an outer name, with the members read from it. */
export interface Reference {
  path: string[];
  /** The whole `a.b.c`. */
  node: AnyNode;
  /** Undefined for a global. */
  binding: Binding | undefined;
  /** The members after the binding's own name. */
  members: string[];
}

/** The helpers that compilers put around `require`, to make a CommonJS module look like an ES module. */
const INTEROP_HELPER = /^_+(importDefault|importStar|toESM|interop_?[rR]equire_?\w+)\d*$/;

function nameOf(node: Identifier | Literal): string {
  return node.type === "Identifier" ? node.name : String(node.value);
}

export class SourceFile {
  /** A path, or the token of a built file. */
  readonly id: string;
  readonly text: string;
  readonly scopes: Scopes;
  /** In a CommonJS file, `module.exports` as a whole has the empty name. */
  readonly exports = new Map<string, Binding>();
  /** The modules of `export * from`. */
  readonly reexported: Import[] = [];
  #lineStarts: number[] | undefined;

  /** Throws a SyntaxError if `text` is not JavaScript. */
  constructor(id: string, text: string) {
    this.id = id;
    this.text = text;
    this.scopes = new Scopes(parseFile(text));
    for (const statement of this.scopes.root.body) this.#noteExports(statement);
    for (const binding of this.scopes.topLevel) if (binding.kind === "export") this.#noteValueExport(binding);
  }

  textOf(node: AnyNode): string {
    return this.text.slice(node.start, node.end);
  }

  /** Counted from 1. */
  lineAt(offset: number): number {
    this.#lineStarts ??= [0, ...Array.from(this.text.matchAll(/\n/g), ({ index }) => index + 1)];
    let [low, high] = [0, this.#lineStarts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.#lineStarts[middle] <= offset) low = middle;
      else high = middle;
    }
    return low + 1;
  }

  /** The names under which a binding is exported. */
  exportNamesOf(binding: Binding): string[] {
    return [...this.exports].flatMap(([name, exported]) => (exported === binding ? [name] : []));
  }

  /** The expression, function or class that a binding starts as. For a destructured one, all that is taken apart. */
  initialiserOf({ declaration: node, kind }: Binding): AnyNode | undefined {
    if (kind === "function" || kind === "class") return node;
    if (node.type === "VariableDeclarator") return node.init ?? undefined;
    if (node.type === "ExportDefaultDeclaration") return node.declaration;
    if (node.type === "ReturnStatement") return node.argument ?? undefined;
    return node.type === "AssignmentExpression" ? node.right : undefined;
  }

  /** The keys that lead from a binding's initialiser to its value. Undefined for a pattern with a default or a rest. */
  patternPathOf({ ids: [id], declaration }: Binding): string[] | undefined {
    const path: string[] = [];
    if (declaration.type !== "VariableDeclarator") return path;
    for (let node = id; node !== declaration.id; ) {
      const parent = this.scopes.parentOf(node) as AnyNode;
      const key = parent.type === "ArrayPattern" ? String(parent.elements.indexOf(node as never)) : keyOf(parent);
      if (key === undefined) return undefined;
      path.unshift(key);
      node = parent.type === "Property" ? (this.scopes.parentOf(parent) as AnyNode) : parent;
    }
    return path;
  }

  /** The initialiser, if a binding holds the whole of it for good. */
  fixedValueOf(binding: Binding | undefined): AnyNode | undefined {
    const value = binding && this.initialiserOf(binding);
    if (!binding || !value || this.patternPathOf(binding)?.length !== 0) return undefined;
    return this.scopes.reassignmentsOf(binding).length === 0 ? value : undefined;
  }

  /** The function or class that a binding holds for good. */
  functionOf(binding: Binding | undefined): AnyNode | undefined {
    const value = this.fixedValueOf(binding);
    return isFunction(value) || isClass(value) ? value : undefined;
  }

  /** The binding whose initialiser a function or class is. */
  bindingHolding(node: AnyNode): Binding | undefined {
    const parent = this.scopes.parentOf(node) as AnyNode;
    const id =
      node.type.endsWith("Declaration") && "id" in node && node.id
        ? node.id
        : parent.type === "VariableDeclarator"
          ? parent.id
          : parent.type === "AssignmentExpression" && parent.left;
    const isDefault = parent.type === "ExportDefaultDeclaration";
    const binding = id ? this.scopes.bindingOf(id) : isDefault ? this.scopes.resolve("export default") : undefined;
    return binding && this.initialiserOf(binding) === node ? binding : undefined;
  }

  /** What a binding imports, if it is an import, a `require`, or another name for something in one. */
  importOf(binding: Binding | undefined, depth = 0): Import | undefined {
    if (!binding || depth > 8) return undefined;
    const { declaration: node } = binding;
    const statement = node.type === "ExportAllDeclaration" ? node : this.scopes.parentOf(node);
    if (statement && "source" in statement && statement.source) {
      const name = node.type === "ImportSpecifier" ? node.imported : node.type === "ExportSpecifier" && node.local;
      const path = name ? [nameOf(name)] : node.type === "ImportDefaultSpecifier" ? ["default"] : [];
      const type = "attributes" in statement ? stringOf(statement.attributes[0]?.value) : undefined;
      return { specifier: stringOf(statement.source) as string, via: "import", path, type };
    }
    const whole = this.importIn(this.initialiserOf(binding), depth + 1);
    const keys = whole && this.patternPathOf(binding);
    if (!keys || this.scopes.reassignmentsOf(binding).length > 0) return undefined;
    return {
      ...whole,
      path: [...whole.path, ...keys],
      isSnapshot: whole.path.length + keys.length > 0 && node.type !== "ReturnStatement",
    };
  }

  /** What an expression imports: `require("a").b`, `await import("a")`, or a member of an import. */
  importIn(expression: AnyNode | undefined, depth = 0): Import | undefined {
    const node = lastOf(expression);
    if (node?.type === "Identifier") return this.importOf(this.scopes.bindingOf(node), depth);
    if (node?.type === "MemberExpression") {
      const [whole, key] = [this.importIn(node.object, depth), keyOf(node)];
      return whole && key !== undefined ? { ...whole, path: [...whole.path, key] } : undefined;
    }
    if (node?.type === "AwaitExpression" && node.argument.type === "ImportExpression") {
      const { source, options } = node.argument;
      const [specifier, type] = [
        stringOf(source),
        options && /\bjson\b/.test(this.textOf(options)) ? "json" : undefined,
      ];
      return specifier === undefined ? undefined : { specifier, via: "import", path: [], type };
    }
    if (node?.type !== "CallExpression") return undefined;
    const specifier = calleeOf(node).join() === "require" ? stringOf(node.arguments[0]) : undefined;
    if (specifier !== undefined) return { specifier, via: "require", path: [] };
    const inner = INTEROP_HELPER.test(calledName(node)) ? this.importIn(node.arguments[0], depth) : undefined;
    const isNodeStyle = /toESM/.test(calledName(node)) && node.arguments.length > 1;
    return inner && { ...inner, interop: isNodeStyle ? "node" : "compiler" };
  }

  /** The imports that bind no name, such as `import "dayjs/locale/de"`. */
  get bareImports(): Import[] {
    return this.scopes.root.body.flatMap((node): Import | Import[] => {
      if (node.type === "ExpressionStatement") return this.importIn(node.expression) ?? [];
      const isBare = node.type === "ImportDeclaration" && node.specifiers.length === 0;
      return isBare ? { specifier: String(node.source.value), via: "import", path: [] } : [];
    });
  }

  /** The uses, within `node`, of names that are declared outside it. */
  referencesIn(node: AnyNode): Reference[] {
    const { scopes } = this;
    return descendants(node).flatMap((id) => {
      if (id.type !== "Identifier" || !scopes.isReference(id)) return [];
      const whole = scopes.wholePathAt(id);
      const path = pathOf(whole) as string[];
      const { binding, length = 1 } = scopes.resolvePath(path, id) ?? {};
      return binding && contains(node, binding.ids[0])
        ? []
        : { path, node: whole, binding, members: path.slice(length) };
    });
  }

  #noteExports(statement: AnyNode): void {
    const call = statement.type === "ExpressionStatement" ? statement.expression : undefined;
    const all =
      call?.type === "CallExpression" && calledName(call) === "__exportStar"
        ? this.importIn(call.arguments[0])
        : undefined;
    if (all) this.reexported.push(all);
    if (statement.type !== "ExportNamedDeclaration" || statement.source) return;
    const { declaration, specifiers } = statement;
    for (const { local, exported } of specifiers) this.#export(nameOf(exported), this.scopes.resolve(nameOf(local)));
    for (const name of declaration ? declaredBy(declaration) : []) this.#export(name, this.scopes.resolve(name));
  }

  #noteValueExport(binding: Binding): void {
    const { declaration: node, name } = binding;
    if (node.type === "ExportSpecifier" || node.type === "ExportAllDeclaration") {
      if (node.exported) this.#export(nameOf(node.exported), binding);
      else this.reexported.push(this.importOf(binding) as Import);
      return;
    }
    const value = this.initialiserOf(binding) as AnyNode;
    const key = name === "export default" ? "default" : name === "module.exports" ? "" : name.slice("exports.".length);
    const isFixed = this.scopes.reassignmentsOf(binding).length === 0;
    this.#export(key, (isFixed && this.#fixedVariable(value)) || binding);
    for (const field of key === "" && value.type === "ObjectExpression" ? value.properties : []) {
      const member = keyOf(field);
      if (field.type === "Property" && member !== undefined && !this.scopes.resolve(`exports.${member}`))
        this.#export(member, this.#fixedVariable(field.value));
    }
  }

  /** The variable that an exported expression names, if the export and the variable cannot come to differ. */
  #fixedVariable(value: AnyNode): Binding | undefined {
    const binding = value.type.endsWith("Declaration") ? this.bindingHolding(value) : this.scopes.bindingOf(value);
    return binding && this.scopes.reassignmentsOf(binding).length === 0 ? binding : undefined;
  }

  #export(name: string, binding: Binding | undefined): void {
    if (binding) this.exports.set(name, binding);
  }
}
