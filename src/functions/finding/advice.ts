/** Collects everything that keeps a function from running, and words it as one error with the whole fix. */
import type { AnyNode } from "acorn";
import { listingAdvice, listOfNames } from "../../worker/missing_names.ts";
import { textAsWritten } from "../source/as_written.ts";
import { type Declared, functionAt, libraryCall } from "../source/exports.ts";
import { displayName } from "../source/program_files.ts";
import type { Place, SourceFile } from "../source/source_file.ts";
import { calleeOf, descendants, isClass, isFunction, keyOf } from "../syntax.ts";

/** A replacement in one of the user's files. */
export interface Edit {
  file: string;
  line: number;
  from: string;
  to: string;
}

export const MORE_THAN_DATA = "A value that is more than data cannot be copied. Let each worker build its own:";

const LONGEST_EDIT = 2000;
const LONGEST_QUOTE = 100;
const STANDARD_PROTOTYPES = [String, Array, Map, Set, Date, Number, RegExp, Uint8Array, DataView].map(
  ({ prototype }) => prototype,
);
const MAKES_DATA = /^(JSON|Object|Array|Buffer|Date|Map|Set|URL|Math|\w+Array(Buffer)?)$/;

function shortened(text: string): string {
  const line = text.replace(/\s*\n\s*/g, " ");
  return line.length > LONGEST_QUOTE ? `${line.slice(0, LONGEST_QUOTE - 20)} … ${line.slice(-15)}` : line;
}

export class Advice {
  /** For each unit, the names to add to its scope. */
  readonly #names = new Map<number, Set<string>>();
  readonly #edits: (Edit & { reason: string })[] = [];
  readonly #notes = new Set<string>();
  usesOuterThis = false;

  get isEmpty(): boolean {
    return this.#names.size + this.#edits.length + this.#notes.size === 0;
  }

  list(unit: number, name: string): void {
    this.#names.set(unit, (this.#names.get(unit) ?? new Set<string>()).add(name));
  }

  note(text: string): void {
    this.#notes.add(text);
  }

  /** Advises to write `to` in place of `node`. The quote is widened to `shown`, so that it is easy to find. */
  edit({ file, node }: Place, to: string, reason: string, shown: AnyNode = node): void {
    const from = textAsWritten({ file, node: shown });
    const edit = { file: displayName(file.id), line: file.lineAt(shown.start), from, reason };
    if (this.#edits.some((other) => other.file === edit.file && other.line === edit.line && other.from === from))
      return;
    this.#edits.push({
      ...edit,
      to: textAsWritten({ file, node: shown }, [[node, to]]),
    });
  }

  /** Advises to wrap the expression or statement `node` in `perWorker`. */
  perWorker({ file, node }: Place, reason: string): void {
    const text = textAsWritten({ file, node });
    const isAwaiting = descendants(node).some(
      (inner) =>
        inner.type === "AwaitExpression" &&
        file.scopes.closest(inner, isFunction) === file.scopes.closest(node, isFunction),
    );
    const body = /(Statement|Declaration)$/.test(node.type) ? `{ ${text} }` : text.startsWith("{") ? `(${text})` : text;
    const parent = file.scopes.parentOf(node) as AnyNode;
    const statement = parent.type === "VariableDeclarator" ? file.scopes.parentOf(parent) : parent;
    const isAlone =
      statement?.type === "ExpressionStatement" ||
      (statement?.type === "VariableDeclaration" && statement.declarations.length === 1);
    this.edit(
      { file, node },
      isAwaiting ? `await perWorker(async () => ${body})` : `perWorker(() => ${body})`,
      reason,
      isAlone ? statement : node,
    );
  }

  /** `scopes` gives, for each unit, the name of its function and what its scope lists already. */
  toError(scopes: { name: string; listed: string[] }[], wantsIndex: boolean): Error {
    const subject = scopes[0].name ? `"${scopes[0].name}"` : "the function";
    const missing = [...new Set([...this.#names.values()].flatMap((names) => [...names]))];
    const scopeOf = (unit: number): string[] => [
      ...new Set([...scopes[unit].listed, ...(this.#names.get(unit) ?? [])]),
    ];
    const edits = this.#edits.map(({ reason: _, ...edit }) => edit);
    const lines = [
      ...this.#edits.map(({ file, line, from, to, reason }, i) => {
        const heading = reason === this.#edits[i - 1]?.reason ? "" : `${reason}\n`;
        return `${heading}In ${file}:${line}, write: ${to.length > LONGEST_EDIT ? shortened(to) : to}\n  in place of: ${shortened(from)}`;
      }),
      ...[...this.#names].map(([unit, names]) =>
        listingAdvice(scopes[unit].name, scopeOf(unit), names.size, unit === 0, wantsIndex),
      ),
      ...this.#notes,
    ];
    const needed = ["perWorker", "withScope"].filter((name) =>
      edits.some(({ to, from }) => to.includes(`${name}(`) && !from.includes(`${name}(`)),
    );
    if (needed.length > 0) lines.push(`Import ${needed.join(" and ")} from allcores.`);
    const cause = this.usesOuterThis
      ? 'it is an arrow that uses the "this" around it.\n'
      : missing.length > 0
        ? `it uses ${listOfNames(missing)} from outside itself.\n`
        : "";
    const Kind = this.usesOuterThis ? TypeError : ReferenceError;
    const error = new Kind(`Cannot run ${subject} in a worker${cause ? `: ${cause}` : ".\n"}${lines.join("\n")}`);
    // For tools, which need the whole text of an edit.
    return Object.defineProperties(error, {
      edits: { value: edits },
      scope: { value: this.#names.has(0) ? scopeOf(0) : [] },
    });
  }
}

/** Whether the code calls the value, or a method of it that plain data does not have. */
function isUsedAsCode(file: SourceFile, use: AnyNode): boolean {
  let node = use;
  let parent = file.scopes.parentOf(node);
  while (parent?.type === "MemberExpression" && parent.object === node)
    [node, parent] = [parent, file.scopes.parentOf(parent)];
  if (parent?.type === "TaggedTemplateExpression") return true;
  if ((parent?.type !== "CallExpression" && parent?.type !== "NewExpression") || parent.callee !== node) return false;
  const method = keyOf(node);
  return method === undefined || !STANDARD_PROTOTYPES.some((prototype) => method in prototype);
}

/** Whether a computed constant seems to be more than data, so that a copy of it would fail and `perWorker` is the fix. */
export function cannotBeCopied({ file, binding }: Declared, isPartOfAnother: boolean): boolean {
  const written = file.initialiserOf(binding);
  const value = written?.type === "AwaitExpression" ? written.argument : written;
  if (!value || isFunction(value) || isClass(value) || file.scopes.reassignmentsOf(binding).length > 0) return false;
  // A proxy, a workerModule and a function with a scope all travel when they are listed.
  if (libraryCall(file, value) !== undefined || file.importOf(binding)) return false;
  const isCall = ({ type }: AnyNode): boolean => /^(Call|New|TaggedTemplate)Expression$/.test(type);
  const calls = descendants(value).filter(
    (node) => isCall(node) && file.scopes.closest(node, isFunction) === file.scopes.closest(value, isFunction),
  );
  const rootOf = (node: AnyNode): AnyNode =>
    "callee" in node ? rootOf(node.callee) : node.type === "MemberExpression" ? rootOf(node.object) : node;
  const isFromPackage = calls.some((call) => {
    const specifier = file.importOf(file.scopes.bindingOf(rootOf(call)))?.specifier;
    return specifier !== undefined && !/^(node:|\.|(fs|path|os|crypto)\b)/.test(specifier);
  });
  if (value.type === "NewExpression") {
    const made = functionAt(file, value.callee);
    if (made) return /\bthis\.#/.test(made.file.textOf(made.node));
    const [name = ""] = calleeOf(value);
    if (!file.scopes.resolve(name, value)) return !MAKES_DATA.test(name) && !/^(RegExp|Error)$/.test(name);
    if (isFromPackage) return true;
  }
  if (calls.length === 0 || /^(JSON|Buffer)$/.test(calleeOf(value)[0] ?? "")) return false;
  return (isPartOfAnother && isFromPackage) || file.scopes.referencesTo(binding).some((use) => isUsedAsCode(file, use));
}
