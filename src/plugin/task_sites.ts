/**
 * Finds the functions of a file that may be sent to a worker. It goes by the names of calls, and errs towards finding
 * too many: one that is never sent only makes the bundle larger.
 */
import type { AnyNode, CallExpression, NewExpression, ObjectExpression } from "acorn";
import type { SourceFile } from "../functions/source/source_file.ts";
import { contains, isClass, isFunction, keyOf, pathOf } from "../functions/syntax.ts";

/** Files without one of these words are not parsed. */
export const MAY_HAVE_TASKS = /allcores|[pP]ool|pmap|starmap|postpone|parallel|withScope|perWorker|workerModule/;

/** Names that mean a call to allcores wherever they come from, since a project may export them again. */
const DISTINCT_NAMES = /^(pmap|pmapChunks|pmapValues|starmap|postpone|parallel|withScope|perWorker|workerModule)$/;
/** Names that count only if they are imported from allcores. */
const COMMON_NAMES = /^(actor|apply|configure|stream|Pool|defaultPool)$/;
const POOL_METHODS = /^(map|mapChunks|mapValues|apply|broadcast|stream|actor)$/;
const PIPELINE_STEPS = /^(map|filter|flatMap|take)$/;
const OPTIONS_WITH_CODE = /^(scope|init|exit)$/;
const ALLCORES = /^((npm:|jsr:)?(@allcores\/)?allcores)(@|$)/;

type Call = CallExpression | NewExpression;

/** In a getter, the result of the wrapped expression. */
export const VALUE = "__allcoresValue";

/** A function whose text is kept. `getter` is an expression that gives the function. */
export interface Tag {
  getter: string;
  node: AnyNode;
}

export class TaskSites {
  /** For each expression to be wrapped, the functions to be tagged when it has been evaluated. */
  readonly tags = new Map<AnyNode, Tag[]>();
  /** All code that a worker may run: tagged functions, and imports that are passed as tasks. */
  readonly roots = new Set<AnyNode>();
  readonly #file: SourceFile;
  /** The file's own functions that pass a parameter on as a task. */
  readonly #wrappers = new Set<AnyNode>();

  constructor(file: SourceFile) {
    this.#file = file;
    const calls = file.scopes.calls as Call[];
    const seen = new Set<Call>();
    for (let known = -1; known < this.#wrappers.size; ) {
      known = this.#wrappers.size;
      for (const call of calls) {
        if (seen.has(call) || !this.#takesTasks(call)) continue;
        seen.add(call);
        this.#addCall(call);
      }
    }
  }

  #takesTasks(call: Call): boolean {
    const { callee } = call;
    if (this.#libraryNameOf(callee)) return true;
    if (callee.type === "Identifier") return this.#wrappers.has(this.#valueOf(callee) as AnyNode);
    if (callee.type !== "MemberExpression") return false;
    return this.#isPipeline(callee.object) || (POOL_METHODS.test(lastName(callee)) && this.#isPool(callee.object));
  }

  /** The name of the export of allcores that an expression means, if that export has to do with tasks. */
  #libraryNameOf(node: AnyNode): string | undefined {
    const imported = this.#file.importIn(node);
    const name = imported && ALLCORES.test(imported.specifier) ? (imported.path.at(-1) ?? "") : "";
    if (DISTINCT_NAMES.test(name) || COMMON_NAMES.test(name)) return name;
    return DISTINCT_NAMES.test(lastName(node)) ? lastName(node) : undefined;
  }

  /** The function, class or expression that a name always stands for, if there is one. */
  #valueOf(name: AnyNode): AnyNode | undefined {
    return this.#file.fixedValueOf(this.#file.scopes.bindingOf(name));
  }

  /** What an expression was made by, looking through a name. */
  #callBehind(node: AnyNode): Call | undefined {
    const value = node.type === "Identifier" ? this.#valueOf(node) : node;
    const isCall = value?.type === "CallExpression" || value?.type === "NewExpression";
    return isCall ? value : undefined;
  }

  #isPool(node: AnyNode): boolean {
    const maker = this.#callBehind(node)?.callee;
    return /pool/i.test(lastName(node) + (maker ? (this.#libraryNameOf(maker) ?? lastName(maker)) : ""));
  }

  #isPipeline(node: AnyNode, seen = new Set<AnyNode>()): boolean {
    const callee = this.#callBehind(node)?.callee;
    if (!callee || seen.has(callee)) return false;
    if (this.#libraryNameOf(callee) === "parallel") return true;
    const isStep = callee.type === "MemberExpression" && PIPELINE_STEPS.test(lastName(callee));
    return isStep && this.#isPipeline(callee.object, seen.add(callee));
  }

  #addCall({ callee, arguments: args }: Call): void {
    const takesTaskFirst = !/^(parallel|Pool|configure)$/.test(this.#libraryNameOf(callee) ?? "");
    const isReduce = lastName(callee) === "reduce";
    args.forEach((argument, position) => {
      this.#addValue(argument, argument, VALUE);
      if (!((position === 0 && takesTaskFirst) || isReduce) || argument.type === "SpreadElement") return;
      this.#addTask(argument);
      // An import has nothing to tag, but the wrapper also makes the file known to the library.
      if (!this.tags.has(argument)) this.tags.set(argument, []);
    });
  }

  /** For a task that is not written in place: an import, a parameter, or a member of an object. */
  #addTask(task: AnyNode): void {
    if (pathOf(task)) this.roots.add(task);
    if (task.type === "ConditionalExpression") for (const arm of [task.consequent, task.alternate]) this.#addTask(arm);
    if (task.type === "MemberExpression" && task.object.type === "Identifier") {
      const object = this.#valueOf(task.object);
      if (object?.type === "ObjectExpression")
        this.#addMembers(object, (key) => task.computed || key === lastName(task));
    }
    const binding = this.#file.scopes.bindingOf(task);
    if (binding?.kind === "parameter") this.#wrappers.add(binding.declaration);
  }

  /** Tags the functions in `node`, which is part of the wrapped expression `site`. `getter` reaches it from there. */
  #addValue(node: AnyNode, site: AnyNode, getter: string | undefined): void {
    if (isCode(node) && getter) {
      this.#tag(site, getter, node);
      // A scope, whose functions travel too.
      if (isFunction(node) && node.params.length === 0) this.#addValue(returnedBy(node.body), site, undefined);
    } else if (node.type === "Identifier") {
      const value = this.#valueOf(node);
      // A name that is declared inside a scope function means nothing at the site around that function.
      if (value && isCode(value) && !contains(site, value)) this.#tag(site, node.name, value);
      else if (value?.type === "ObjectExpression") this.#addMembers(value, (key) => OPTIONS_WITH_CODE.test(key));
    } else if (node.type === "ObjectExpression" && node === site) {
      this.#addMembers(node, (key) => OPTIONS_WITH_CODE.test(key));
    } else if (node.type === "ArrayExpression") {
      for (const element of node.elements) if (element?.type === "Identifier") this.#addValue(element, site, undefined);
    } else if (node.type === "ConditionalExpression") {
      for (const arm of [node.consequent, node.alternate]) this.#addValue(arm, site, undefined);
    }
  }

  #addMembers(object: ObjectExpression, isWanted: (key: string) => boolean): void {
    // A later property, spread or computed key may replace an earlier one, so the search runs backwards.
    const later = new Set<string>();
    for (const property of object.properties.toReversed()) {
      if (property.type !== "Property" || property.computed) return;
      const key = lastName(property);
      const getter = `${VALUE}[${JSON.stringify(key)}]`;
      if (!later.has(key) && isWanted(key) && property.kind === "init") {
        if (property.method) this.#tag(object, getter, property);
        else this.#addValue(property.value, object, getter);
        if (OPTIONS_WITH_CODE.test(key) && pathOf(property.value)) this.roots.add(property.value);
      }
      later.add(key);
    }
  }

  #tag(site: AnyNode, getter: string, node: AnyNode): void {
    const tags = this.tags.get(site) ?? [];
    if (!tags.some((tag) => tag.node === node)) this.tags.set(site, [...tags, { getter, node }]);
    this.roots.add(node);
  }
}

function isCode(node: AnyNode): boolean {
  return isFunction(node) || isClass(node);
}

function lastName(node: AnyNode): string {
  return node.type === "Identifier" ? node.name : (keyOf(node) ?? "");
}

function returnedBy(body: AnyNode): AnyNode {
  if (body.type !== "BlockStatement") return body;
  return body.body.find((statement) => statement.type === "ReturnStatement")?.argument ?? body;
}
