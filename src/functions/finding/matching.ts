/**
 * Compares a running function with a function in a file. Their texts differ wherever a tool stands between the two: it
 * removes types, writes constants in, numbers a name that is taken, or reads an import as a member of its module.
 */
import type { AnyNode } from "acorn";
import { analyse, nodeOf } from "../analyse.ts";
import { isStandardGlobal } from "../globals.ts";
import { standInFor } from "../provided.ts";
import type { Binding } from "../source/scopes.ts";
import type { Place, Reference } from "../source/source_file.ts";
import { descendants, isClass, isFunction, keyOf, startsWith, stringOf } from "../syntax.ts";

/** What an outer name of the running function is in the file. */
export interface Meaning {
  /** The name as the running function has it, which may be a member: `["import_posts", "slugOf"]`. */
  variable: string[];
  /** Undefined for a global. */
  binding: Binding | undefined;
  members: string[];
}

const MODULE_VARIABLE = /^(_|import_)|_\d+$/;
/** The kinds of value that a tool may write in place of a constant's name. An enum starts with none. */
const MAY_BE_WRITTEN_IN = /Literal|Identifier|(Unary|Binary|Logical|Conditional|Member)Expression/;
/** The members that are read by the code which tools add: for imports, coverage and old targets. */
const TOOL_MEMBERS =
  "then resolve default keys length call apply s f b sent label trys push concat next done value return error stack hasError asyncIterator iterator assign prototype dispose asyncDispose";
const WORD = /[\w$]+/g;

function withoutNumber(name: string): string {
  return name.replace(/(?<=.)[$_]?\d+$/, "");
}

/** The outer names of a running function that its author wrote. */
function writtenUses(source: string): string[][] {
  const { uses, source: portable } = analyse(source);
  return uses.filter((use) => !standInFor(use, portable)).map(({ path }) => path);
}

function parameterNames(node: AnyNode): (string | undefined)[] {
  const parameters = isFunction(node) ? node.params : [];
  return parameters.map((each) =>
    each.type === "Identifier" && !each.name.startsWith("_") ? withoutNumber(each.name) : undefined,
  );
}

/** A quick test that spares most files from being parsed. */
export function mayHold(text: string, source: string): boolean {
  const has = (name: string | undefined): boolean => name === undefined || text.includes(withoutNumber(name));
  const hasUse = (path: string[]): boolean =>
    has(path[0]) ||
    isStandardGlobal(path) ||
    ((MODULE_VARIABLE.test(path[0]) || path[0] === "exports") && has(path[1] === "default" ? undefined : path[1]));
  return writtenUses(source).every(hasUse) && parameterNames(nodeOf(source)).every(has);
}

/** A function in a file that a running function may have been made from. */
export class Match implements Place {
  readonly file: Place["file"];
  readonly node: AnyNode;
  readonly #source: string;
  #references: Reference[] | undefined;

  constructor({ file, node }: Place, source: string) {
    this.file = file;
    this.node = node;
    this.#source = source;
  }

  get references(): Reference[] {
    this.#references ??= this.file.referencesIn(this.node);
    return this.#references;
  }

  get isSameText(): boolean {
    const text = this.file.textOf(this.node);
    const parent = this.file.scopes.parentOf(this.node) as AnyNode;
    return text === this.#source || ("key" in parent && this.#source.endsWith(text));
  }

  /** Whether each has all the members and strings of the other, so that no tool's doing has to be assumed. */
  get isClose(): boolean {
    const text = this.file.textOf(this.node);
    return hasAll(this.#source, wordsOf(this.node, true)) && hasAll(text, wordsOf(nodeOf(this.#source), true));
  }

  /** Whether the two have the same parameters, outer names, members and strings, but for what tools change. */
  get fits(): boolean {
    if (this.isSameText) return true;
    const [running, written] = [nodeOf(this.#source), this.node];
    if (isClass(running) !== isClass(written)) return false;
    const text = this.file.textOf(written);
    if (isFunction(running) && running.async && !("async" in written && written.async)) return false;
    if (/\b(import|require)\s*\(/.test(this.#source) && !/\b(import|require)\b/.test(text)) return false;
    const [ours, theirs] = [parameterNames(running), parameterNames(written)];
    if (ours.length !== theirs.length || ours.some((name, i) => name && theirs[i] && name !== theirs[i])) return false;
    const ids = [running, written].map((node) =>
      "id" in node && node.id?.type === "Identifier" ? withoutNumber(node.id.name).replace(/^_/, "") : "",
    );
    if (ids[0] && ids[1] && ids[0] !== ids[1]) return false;

    const uses = writtenUses(this.#source);
    const meanings = uses.map((path) => this.meaningOf(path));
    if (meanings.some((meaning, i) => !meaning && !isStandardGlobal(uses[i]))) return false;
    const unused = this.references.filter(
      ({ binding }) => binding && !meanings.some((each) => each?.binding === binding),
    );
    const isConstant = ({ binding }: Reference): boolean =>
      /^(const|var)$/.test(binding?.kind ?? "") &&
      MAY_BE_WRITTEN_IN.test(this.file.initialiserOf(binding as Binding)?.type ?? "Literal");
    const isRewritten = analyse(this.#source).uses.length > uses.length;
    const isOwnName = ({ binding }: Reference): boolean =>
      binding !== undefined && this.file.initialiserOf(binding) === written;
    // A constant that was written in may take a whole branch away with it.
    const mayHaveLostCode = unused.some(isConstant) || /\bprocess\.env\b|import\.meta/.test(text);
    if (!mayHaveLostCode && !unused.every(isOwnName)) return false;
    const imported = uses.flatMap((path) =>
      MODULE_VARIABLE.test(path[0]) || path[0] === "exports" ? path.slice(1, 2) : [],
    );
    return (
      (mayHaveLostCode || hasAll(this.#source, wordsOf(written, !isRewritten))) &&
      hasAll(`${text} ${imported.join(" ")} ${isRewritten ? TOOL_MEMBERS : ""}`, wordsOf(running, false))
    );
  }

  meaningOf(path: string[]): Meaning | undefined {
    const { scopes } = this.file;
    for (const name of [path[0], withoutNumber(path[0]), path[0].replace(/\d$/, "")]) {
      const reference = this.references.find((each) => each.path[0] === name);
      if (!reference) continue;
      const { binding, length = 1 } = scopes.resolvePath([name, ...path.slice(1)], reference.node) ?? {};
      return { variable: path.slice(0, length), binding, members: path.slice(length) };
    }
    if (path[0] !== "exports") return MODULE_VARIABLE.test(path[0]) ? this.#importMeant(path) : undefined;
    const binding = this.file.exports.get(path[1]);
    return binding && { variable: path.slice(0, 2), binding, members: path.slice(2) };
  }

  /** Two modules may export one name, `default` above all. They are then paired in the order of their first use. */
  #importMeant(path: string[]): Meaning | undefined {
    const isSameExport = ({ binding, members }: Reference): boolean =>
      binding?.kind === "import" && [...(this.file.importOf(binding)?.path ?? []), ...members][0] === path[1];
    const bindings = [...new Set(this.references.filter(isSameExport).map(({ binding }) => binding as Binding))];
    const isRewritten = ([name, member]: string[]): boolean =>
      MODULE_VARIABLE.test(name) &&
      member === path[1] &&
      !this.references.some((each) => startsWith(each.path, [name]));
    const variables = [
      ...new Set(
        writtenUses(this.#source)
          .filter(isRewritten)
          .map(([name]) => name),
      ),
    ];
    const binding = bindings.length === variables.length ? bindings[variables.indexOf(path[0])] : undefined;
    const length = 1 + (this.file.importOf(binding)?.path.length ?? 0);
    return binding && { variable: path.slice(0, length), binding, members: path.slice(length) };
  }
}

/** The names of the members that a function reads, and perhaps the plain words in its strings. */
function wordsOf(fn: AnyNode, withStrings: boolean): string[] {
  return descendants(fn).flatMap((node) => {
    if (node.type === "MemberExpression") return /^[a-z]\w*$/i.exec(keyOf(node) ?? "") ?? [];
    const text = withStrings && node.type === "Literal" ? stringOf(node) : undefined;
    // Tools fold `typeof x === "undefined"` into something shorter.
    return text !== undefined && text !== "undefined" && /^[\w ./]*$/.test(text) && text !== "use strict"
      ? (text.match(WORD) ?? [])
      : [];
  });
}

function hasAll(text: string, words: string[]): boolean {
  return words.every((word) => text.includes(word));
}
