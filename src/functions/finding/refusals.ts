/** Chooses the fix for a value that cannot come along by itself. */
import type { AnyNode } from "acorn";
import { asWritten, listOfNames } from "../../worker/missing_names.ts";
import { textAsWritten } from "../source/as_written.ts";
import { type Change, changesOf } from "../source/changes.ts";
import { type Declared, functionAt, perWorkerCallOf, targetOf } from "../source/exports.ts";
import { displayName, isTrusted } from "../source/program_files.ts";
import type { Binding } from "../source/scopes.ts";
import { shapeOf } from "../source/shapes.ts";
import type { Place } from "../source/source_file.ts";
import { contains, isClass, isFunction } from "../syntax.ts";
import { Advice, cannotBeCopied, MORE_THAN_DATA } from "./advice.ts";
import { canReadExportsOf } from "./current_values.ts";
import { isVolatile, isWithin } from "./module_state.ts";
import { makerAround } from "./set_up.ts";

/** The function whose outer names are being looked for. */
export interface Asker {
  unit: number;
  /** Where its scope is written, or would be. */
  call: Place;
  fn: Place;
}

export class Refusals {
  readonly advice: Advice = new Advice();
  readonly #files: () => string[];
  readonly #running: string[];
  readonly #refused = new Map<Binding, Declared>();
  readonly #closures = new Map<AnyNode, { fn: Place; names: string[] }>();
  #depthInMakers = 0;

  constructor(files: () => string[], running: string[]) {
    this.#files = files;
    this.#running = running;
  }

  /** `lookInto` is given the code that the fix would bring along, so that one error covers that code too. */
  refuse(declared: Declared, asker: Asker, lookInto: (code: Place) => void): void {
    const { file, binding } = declared;
    if (this.#refused.has(binding)) return;
    this.#refused.set(binding, declared);
    const node = file.initialiserOf(binding);
    if (!isTrusted(file.id))
      this.advice.note(`${displayName(file.id)} changed on disk after the program started, so its text is not used.`);
    else if (
      node &&
      binding.kind !== "export" &&
      !perWorkerCallOf(declared) &&
      cannotBeCopied(declared, this.#depthInMakers > 0)
    ) {
      this.advice.perWorker({ file, node }, MORE_THAN_DATA);
      for (const change of this.#changesOf(declared)) if (isAtTop(change) && isCallOrWrite(change)) this.setUp(change);
      this.#depthInMakers++;
      lookInto({ file, node });
      this.#depthInMakers--;
      if (binding.isTopLevel) return;
    } else if (isFunction(node) || isClass(node)) lookInto({ file, node });
    else if (node?.type === "NewExpression") {
      const made = functionAt(file, node.callee);
      if (made && isClass(made.node) && !made.file.bindingHolding(made.node)?.isTopLevel) lookInto(made);
    }
    const name = nameAt(asker.call, declared);
    if (name !== undefined) this.advice.list(asker.unit, name);
    else if (!binding.isTopLevel) this.#closeOver(binding, asker.fn);
    else this.#explainHidden(declared, asker);
  }

  /** Set-up that has run only on this thread. */
  setUp(change: Change): void {
    const { file, node } = change.call ?? change;
    const isStatement = (outer: AnyNode): boolean =>
      outer.type === "ExpressionStatement" || isFunction(outer) || outer.type === "VariableDeclarator";
    const statement = file.scopes.closest(node, isStatement);
    const whole =
      statement?.type === "ExpressionStatement"
        ? statement.expression
        : statement?.type === "VariableDeclarator"
          ? statement.init
          : undefined;
    const reason =
      "The program sets up something that the task uses, and a worker's copy of it would lack that. Let each worker run the set-up too:";
    this.advice.perWorker({ file, node: whole ?? node }, reason);
    this.advice.note(
      'Or move the set-up and the task to a file of their own, and use workerModule(() => import("./file.js")).',
    );
  }

  /** State in a module that the task itself changes. */
  taskState({ file, binding }: Declared): void {
    const node = file.initialiserOf(binding);
    const reason = `The task changes a variable of ${displayName(file.id)}, and workers cannot share it. If each may have its own, as of a cache:`;
    if (node && binding.declaration.type === "VariableDeclarator") this.advice.perWorker({ file, node }, reason);
    else if (binding.declaration.type === "VariableDeclarator")
      this.advice.note(
        `${reason} give it a first value with perWorker(() => undefined), at ${displayName(file.id)}:${file.lineAt(binding.ids[0].start)}.`,
      );
    else this.advice.note(`${reason} use workerModule(() => import("./file.js")).`);
  }

  /** Adds what can be said only once all the code of the task is known. */
  finish(code: Place[]): void {
    for (const { fn, names } of this.#closures.values()) {
      const reason = "The function uses variables that the call cannot see. Attach them where it is made:";
      const wrapped = (text: string): string => `withScope(${text}, () => [${names.join(", ")}])`;
      const isExpression =
        fn.node.type.endsWith("Expression") &&
        !/^(Method|Property$)/.test(fn.file.scopes.parentOf(fn.node)?.type ?? "");
      if (isExpression) this.advice.edit(fn, wrapped(textAsWritten(fn)), reason);
      else
        this.advice.note(`${reason} ${wrapped("fn")}, in ${displayName(fn.file.id)}:${fn.file.lineAt(fn.node.start)}.`);
    }
    for (const declared of this.#refused.values()) {
      const hidden = listOfNames(privateStaticFields(declared));
      if (hidden)
        this.advice.note(
          `A listed class is defined again in each worker, so ${hidden} of ${declared.binding.name} would start afresh. If that matters, drop the #, since public static fields are copied.`,
        );
      if (this.#changesOf(declared).some((change) => isWithin(code, change) && !makerAround(change)))
        this.advice.note(
          `The task changes "${declared.binding.name}". Each worker changes only its own copy, so return what you need of it.`,
        );
    }
  }

  #changesOf(declared: Declared): Change[] {
    return changesOf(declared, shapeOf(declared), this.#files).filter(({ isCertain }) => isCertain);
  }

  #closeOver({ name }: Binding, fn: Place): void {
    const closure = this.#closures.get(fn.node) ?? { fn, names: [] };
    closure.names.push(name);
    this.#closures.set(fn.node, closure);
  }

  /** A top-level variable that the call cannot name, and so cannot list. */
  #explainHidden(declared: Declared, { call }: Asker): void {
    const { file, binding } = declared;
    const where = `${displayName(file.id)}:${file.lineAt(binding.ids[0].start)}`;
    const statement = file.scopes.parentOf(binding.declaration);
    const node = file.initialiserOf(binding);
    const isUnexported = file.exportNamesOf(binding).length === 0 && statement?.type === "VariableDeclaration";
    if (file === call.file) {
      this.advice.note(
        `The task needs "${binding.name}" of ${where}, which another variable of that name hides at the call. Rename one, and list it in scope.`,
      );
    } else if (!isTrusted(file.id)) this.advice.note("Restart the program.");
    else if (isUnexported && file.scopes.isModule && canReadExportsOf(file.id, this.#running)) {
      const reason = `The task needs a value that ${displayName(file.id)} keeps to itself. Export it, and workers get its current value:`;
      this.advice.edit({ file, node: statement }, `export ${textAsWritten({ file, node: statement })}`, reason);
    } else if (
      node &&
      binding.kind === "const" &&
      this.#changesOf(declared).length === 0 &&
      !isVolatile({ file, node })
    )
      this.advice.perWorker(
        { file, node },
        `The task needs a value that ${displayName(file.id)} computes. Let each worker compute it:`,
      );
    else {
      const fix = file.exportNamesOf(binding).length > 0 ? "Import" : "Export it, import";
      this.advice.note(
        `The task needs the variable at ${where}, whose value a worker's copy of that file would lack. ${fix} it here and list it in scope. ` +
          'If each worker may have its own, use workerModule(() => import("./file.js")).',
      );
    }
  }
}

function privateStaticFields({ file, binding }: Declared): string[] {
  const node = file.initialiserOf(binding);
  return (isClass(node) ? node.body.body : []).flatMap((member) =>
    member.type === "PropertyDefinition" && member.static && member.key.type === "PrivateIdentifier"
      ? `#${member.key.name}`
      : [],
  );
}

function isAtTop({ file, node }: Place): boolean {
  return !file.scopes.closest(node, isFunction);
}

function isCallOrWrite({ node }: Place): boolean {
  return node.type === "CallExpression" || node.type === "MemberExpression";
}

/** The name under which the code at `call` can list a binding: its own, or that of an import of it. */
function nameAt({ file, node }: Place, declared: Declared): string | undefined {
  const isVisible = (binding: Binding): boolean => file.scopes.resolve(binding.name, node) === binding;
  const { binding } = declared;
  if (file === declared.file) {
    const isInside = !binding.isTopLevel && contains(node, binding.ids[0]);
    // A compiler writes an exported variable as `exports.name`.
    return isVisible(binding) && !isInside ? binding.name.replace(/^exports\./, "") : undefined;
  }
  for (const local of file.scopes.topLevel) {
    if (!file.importOf(local) || !isVisible(local) || local.kind === "export") continue;
    for (const members of [[], ...declared.file.exportNamesOf(binding).map((name) => [name])]) {
      const target = targetOf(file, local, members);
      if (target.binding === binding && target.rest.length === 0) return asWritten([local.name, ...members]);
    }
  }
  return undefined;
}
