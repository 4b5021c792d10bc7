/** Places each running function of a call in the program's files, and has the gatherer supply its outer names. */

import type { AnyNode } from "acorn";
import { host } from "../../../runtime/hosts/host.ts";
import { needsReadPermission, programLoadedAt } from "../../../runtime/hosts/source_files.ts";
import type { CodePart, Found, Part, Unit } from "../../protocol/program.ts";
import { asWritten, isLoweringHelper } from "../../worker/missing_names.ts";
import { listOf } from "../analyse.ts";
import { findBuiltIn } from "../built_ins.ts";
import type { CallSite } from "../call_site.ts";
import type { Capture, CapturedCode } from "../capture.ts";
import type { Use } from "../free_names.ts";
import { isStandardGlobal } from "../globals.ts";
import { TaskText } from "../instances.ts";
import { type BuiltPlace, marks } from "../marks.ts";
import { readCode } from "../read_code.ts";
import { Recapture } from "../retry.ts";
import { textAsWritten } from "../source/as_written.ts";
import { perWorkerCallOf, targetAt, targetOf } from "../source/exports.ts";
import { parsed, sourceFile } from "../source/parsed_files.ts";
import {
  callerOf,
  displayName,
  filesAround,
  isBundle,
  isTrusted,
  runningFiles,
  textOf,
} from "../source/program_files.ts";
import type { Binding } from "../source/scopes.ts";
import type { Place, SourceFile } from "../source/source_file.ts";
import { contains, isClass, keyOf } from "../syntax.ts";
import { Advice, cannotBeCopied, MORE_THAN_DATA } from "./advice.ts";
import { outerThisIn } from "./constants.ts";
import { exportedValue, type Read } from "./current_values.ts";
import { FoundParts } from "./found_parts.ts";
import { type Choices, Gatherer, StartOver } from "./gatherer.ts";
import { builtDeclarationOf, importHolding, importNamedBy, taskArgumentAt } from "./identify.ts";
import { callsAt, locate, locateBuilt, meanTheSame } from "./locate.ts";
import { Match } from "./matching.ts";
import { Refusals } from "./refusals.ts";

/** A running function whose outer names are not all settled. */
export interface Draft {
  index: number;
  captured: CapturedCode;
  part: CodePart;
  /** The names that its scope does not list. Those that the finder supplies are taken out. */
  open: Use[];
  usesOuterThis: boolean;
  /** Whether it was found in a file, so that a name that is still open is a global. */
  isPlaced?: boolean;
}

export interface Finding {
  parts: Part[];
  units: Unit[];
  drafts: Draft[];
  found: Found | undefined;
  hint: string | undefined;
  prototypes: Map<number, object>;
  imported: Read[];
  text: TaskText;
  /** Whether it holds for any functions with the same sources, called from the same place. */
  isRepeatable: boolean;
}

const MOST_SEARCHED = 8;

/** Throws one error with the whole fix if something cannot come along. May throw `NotReady` and `Recapture`. */
export function find(capture: Capture, start: () => Pick<Finding, "parts" | "units" | "drafts">): Finding {
  const choices: Choices = { copied: new Set(), imported: new Set() };
  for (;;) {
    try {
      return new Finder(capture, start(), choices).run();
    } catch (error) {
      if (!(error instanceof StartOver)) throw error;
    }
  }
}

function locateText(source: string, place: BuiltPlace | undefined, site: CallSite): Match[] {
  return place ? locateBuilt(place, source) : locate(source, site);
}

/** The expressions that a unit's scopes list, in the order of its values. Undefined where they cannot be found. */
function listedIn(capture: Capture, unit: number): (Place | undefined)[] {
  const { scopes, site } = capture.units[unit];
  return scopes.flatMap(({ source, length, place }) => {
    const matches = length > 0 ? locateText(source, place, site) : [];
    const elements = matches.length > 0 && meanTheSame(matches, source) ? listOf(matches[0].node) : undefined;
    return Array.from({ length }, (_, i) =>
      elements?.length === length && elements[i] ? { file: matches[0].file, node: elements[i] } : undefined,
    );
  });
}

/** The expression of the user's that gave a value: the task, or an entry of a scope. */
function expressionOf(capture: Capture, value: object): Place | undefined {
  const entry = capture.entryOf(value);
  if (entry) return listedIn(capture, entry.unit)[entry.index];
  return value === capture.values[0] ? taskArgumentAt(capture.units[0].site) : undefined;
}

/** Marks those of `values` that the call names as imports of packages. Gives whether there were any. */
export function markNamedImports(capture: Capture, values: object[]): boolean {
  const named = values.filter((value) => {
    const expression = marks.imported.has(value) ? undefined : expressionOf(capture, value);
    const mark = expression && importNamedBy(expression.file, expression.node);
    if (mark) marks.imported.set(value, mark);
    return mark;
  });
  return named.length > 0;
}

/** Advises `perWorker` for each listed constant that a package seems to have made. Gives whether there was one. */
function adviseOnListed(capture: Capture, advice: Advice): boolean {
  const made = capture.origins.flatMap((origin) => {
    const expression = expressionOf(capture, origin);
    const target = expression && !marks.perWorker.has(origin) ? targetAt(expression.file, expression.node) : undefined;
    const node = target && cannotBeCopied(target, true) ? target.file.initialiserOf(target.binding) : undefined;
    return target && node ? { file: target.file, node } : [];
  });
  for (const place of made) advice.perWorker(place, MORE_THAN_DATA);
  return made.length > 0;
}

/** The error for a function that has no source to send, if `perWorker` is its fix. */
export function adviseOnRefused(capture: Capture): Error | undefined {
  const advice = new Advice();
  return capture.refusal && adviseOnListed(capture, advice)
    ? advice.toError([{ name: "", listed: [] }], false)
    : undefined;
}

class Finder {
  readonly #capture: Capture;
  readonly #units: Unit[];
  readonly #drafts: Draft[];
  readonly #parts: FoundParts;
  readonly #refusals: Refusals;
  readonly #gatherer: Gatherer;
  readonly #running: string[];
  readonly #matches = new Map<Draft, Match[]>();
  readonly #listed: (Place | undefined)[][] = [];
  #hint: string | undefined;
  #isRepeatable = true;

  constructor(
    capture: Capture,
    { parts, units, drafts }: Pick<Finding, "parts" | "units" | "drafts">,
    choices: Choices,
  ) {
    const { site } = capture.units[0];
    let all: string[] | undefined;
    const files = (): string[] => {
      all ??= filesAround(
        site,
        [...this.#matches.values()].map(([{ file }]) => file.id),
      );
      return all;
    };
    this.#capture = capture;
    this.#units = units;
    this.#drafts = drafts;
    this.#running = runningFiles(site);
    this.#parts = new FoundParts(parts);
    this.#refusals = new Refusals(files, this.#running);
    const variables = new Set(units[0].names.flatMap((name) => name?.[0] ?? []));
    this.#gatherer = new Gatherer(this.#parts, this.#refusals, { files, running: this.#running, choices, variables });
  }

  run(): Finding {
    const gatherer = this.#gatherer;
    for (const draft of this.#drafts)
      if (draft.open.length > 0 || draft.usesOuterThis || draft.part.isClass || draft.part.perWorker)
        this.#place(draft);
    const lost = this.#drafts.filter((draft) => !this.#matches.has(draft) && this.#unknownNames(draft).length > 0);
    this.#identify(lost);
    for (const unit of this.#units.keys()) this.#noteListed(unit);
    this.#linkImports();
    for (const [draft, matches] of this.#matches) this.#adopt(draft, matches);
    // A class that comes for its instances needs only the members that are read, and those may read more.
    for (let size = -1; gatherer.checkSetUp() || size !== gatherer.code.length; ) {
      size = gatherer.code.length;
      for (const [draft, [match]] of this.#matches) this.#supply(draft, match);
    }
    gatherer.checkCopiedData();
    gatherer.checkLateImports();
    for (const draft of this.#matches.keys())
      if (draft.captured.isForInstances) draft.open = draft.open.filter((use) => this.#isRead(draft, use));
    this.#explainAllLost(lost.filter(({ index, part }) => this.#parts.parts[index] === part));
    this.#refusals.finish(gatherer.code);
    const { advice } = this.#refusals;
    if (!advice.isEmpty)
      throw advice.toError(
        this.#units.map((_, unit) => this.#describe(unit)),
        this.#capture.wantsIndex,
      );
    return this.#result();
  }

  #result(): Finding {
    const { parts, order, prototypes, imported } = this.#parts;
    const { values } = this.#capture;
    this.#units[0].unbound.push(...this.#gatherer.unbound);
    const isUsed =
      parts.length > values.length || parts.some((part) => part.kind === "code" && (part.links || part.perWorker));
    const classes = [
      ...this.#capture.prototypes.flatMap((prototype, index) => (prototype ? [index] : [])),
      ...prototypes.keys(),
    ];
    const files = [...this.#gatherer.loaded].filter((id) => !marks.builtFiles.has(id));
    return {
      parts,
      units: this.#units,
      drafts: this.#drafts.filter(({ index, part }) => parts[index] === part),
      found: isUsed ? { order, classes, files, loadedAt: programLoadedAt(), pid: process.pid } : undefined,
      hint: this.#hint,
      prototypes,
      imported,
      text: this.#text(true),
      isRepeatable: this.#isRepeatable,
    };
  }

  #text(withPackages = false): TaskText {
    const running = this.#drafts.flatMap(({ captured }) => (captured.isForInstances ? [] : [captured.source]));
    const found = this.#gatherer.code.map(({ file, node }) => file.textOf(node));
    return new TaskText([...running, ...found], withPackages && this.#gatherer.usesPackages);
  }

  #unknownNames({ open, captured }: Draft): string[] {
    return open.flatMap(({ path }) =>
      isStandardGlobal(path) || path[0] in globalThis || path[0] === captured.fn.name ? [] : [path[0]],
    );
  }

  #place(draft: Draft): void {
    const { source, place, site, fn } = draft.captured;
    let matches = locateText(source, place, site);
    const declared = matches.length === 0 && !place && marks.builtFiles.size > 0 ? builtDeclarationOf(fn) : undefined;
    if (declared) {
      // Its text in the bundle has the bundler's names, so the text as written takes its place.
      const text = declared.file.textOf(declared.node);
      const { source, provided, open, needsFile } = readCode(text);
      Object.assign(draft.part, { source, provided, file: needsFile ? declared.file.id : undefined });
      draft.open = open;
      this.#isRepeatable = false;
      matches = [new Match(declared, text)];
    } else if (matches.length > 1 && !meanTheSame(matches, source)) {
      const isItself = ({ file, node }: Match): boolean => {
        const binding = file.bindingHolding(node);
        return binding !== undefined && exportedValue({ file, binding }, this.#running)?.() === fn;
      };
      const places = matches.map(({ file, node }) => `${displayName(file.id)}:${file.lineAt(node.start)}`);
      matches = matches.filter(isItself).slice(0, 1);
      this.#isRepeatable = false;
      if (matches.length === 0)
        this.#hint = `Its text is the same at ${places.join(" and ")}, so allcores cannot tell which of them it is. To say so, wrap it where it is written: withScope(fn, () => [])`;
    }
    const changed = matches.find(({ file }) => !isTrusted(file.id));
    if (changed) this.#hint = changedHint(changed.file.id);
    else if (matches.length > 0) this.#matches.set(draft, matches);
  }

  /** A function that is in none of the program's files is the runtime's or a package's, or was made at run time. */
  #identify(lost: Draft[]): void {
    const unknown = lost.filter((draft) => {
      const builtIn = findBuiltIn(draft.captured.fn);
      if (builtIn) this.#parts.parts[draft.index] = builtIn;
      return !builtIn;
    });
    const origins = [...new Set(unknown.flatMap(({ captured }) => captured.origin ?? []))];
    if (markNamedImports(this.#capture, origins)) throw new Recapture();
    // A package's object may hold a thousand functions, and the first few tell as much as all.
    for (const { captured } of this.#hint ? [] : unknown.slice(0, MOST_SEARCHED)) {
      const mark = captured.perWorker ? undefined : importHolding(captured.fn, captured.site);
      if (!mark) continue;
      marks.imported.set(captured.fn, mark);
      throw new Recapture();
    }
  }

  #noteListed(unit: number): void {
    const places = listedIn(this.#capture, unit);
    const owner = [...this.#matches].find(([draft]) => draft.part.unit === unit)?.[1][0];
    this.#listed[unit] = places;
    this.#units[unit].names.forEach((variable, i) => {
      if (!variable) return;
      const place = places[i];
      const near = !place && owner ? owner.file.scopes.resolvePath(variable, owner.node) : undefined;
      const target = place
        ? targetAt(place.file, place.node)
        : near && owner && targetOf(owner.file, near.binding, variable.slice(near.length));
      if (target) this.#gatherer.noteListed(target, { unit, variable });
    });
  }

  #linkImports(): void {
    this.#capture.parts.forEach((captured, index) => {
      if (captured.kind !== "import") return;
      const file = sourceFile(captured.mark.file) as SourceFile;
      const [name, ...members] = captured.mark.path;
      const place = { file, node: file.scopes.root };
      this.#gatherer.askFor({ unit: 0, call: place, fn: place });
      const link = this.#gatherer.linkFor(
        file,
        { variable: [], binding: file.scopes.resolve(name), members },
        true,
        false,
      );
      if (link)
        this.#parts.alias({ ...link, path: [...link.path, ...members.slice(link.variable.length)] }, name, index);
    });
  }

  #ask(draft: Draft, match: Match): void {
    const { unit } = draft.part;
    // After a tail call, the line on the stack is some other call.
    const [call] = host.dropsTailCalls ? [] : callsAt(this.#capture.units[unit].site);
    const owner = [...this.#matches].find(([each]) => each.part.unit === unit)?.[1][0] ?? match;
    const isInline = owner.file.scopes.parentOf(owner.node)?.type === "CallExpression";
    const task = taskArgumentAt(this.#capture.units[unit].site);
    this.#gatherer.askFor({
      unit,
      fn: match,
      call: this.#listed[unit].find(Boolean) ?? (isInline ? owner : (task ?? call ?? owner)),
    });
  }

  /** A running function that is also a declaration is one thing, whether a worker imports it or rebuilds it. */
  #adopt(draft: Draft, matches: Match[]): void {
    const [match] = matches;
    const { file, node } = match;
    const { index, part, captured } = draft;
    this.#ask(draft, match);
    if (matches.length > 1) return;
    const made = part.perWorker && file.scopes.closest(node, ({ type }) => type === "VariableDeclarator");
    const binding = made && "id" in made ? file.scopes.bindingOf(made.id as AnyNode) : file.bindingHolding(node);
    const isDeclared =
      binding &&
      (part.perWorker ? perWorkerCallOf({ file, binding })?.arguments[0] === node : file.functionOf(binding) === node);
    if (!binding || !isDeclared || !(binding.isTopLevel || captured.isForInstances)) return;
    const needsOthers = part.isClass || draft.open.some(({ path }) => match.meaningOf(path)?.binding);
    const source =
      (needsOthers || part.perWorker ? this.#gatherer.importOfOwn({ file, binding }) : undefined) ??
      (part.perWorker ? this.#gatherer.declaration({ file, binding }) : undefined);
    if (source) {
      this.#parts.alias(source, part.name, index);
      this.#matches.delete(draft);
    } else if (part.isClass) {
      this.#gatherer.noteCopied(file.id);
      this.#gatherer.noteClass(binding, index);
    }
  }

  /** The members of a class that the task can reach. All of them, unless it comes only for its instances. */
  #readMembers({ captured, index }: Draft, { node }: Match): AnyNode[] {
    const isNamed = this.#parts.parts.some(
      (part) => part.kind === "code" && part.links?.some((link) => link.from === "part" && link.index === index),
    );
    if (!captured.isForInstances || !isClass(node) || isNamed) return [node];
    const text = this.#text();
    const isMade =
      text.mentions("constructor") ||
      this.#gatherer.code.some(({ file, node: code }) => file.textOf(code).includes(`new ${captured.fn.name}`));
    const isRead = (member: AnyNode): boolean => {
      if (member.type !== "MethodDefinition") return isMade || member.type !== "PropertyDefinition" || member.static;
      const key = keyOf(member);
      return member.kind === "constructor"
        ? isMade
        : key === undefined || key.startsWith("#") || member.kind !== "method" || text.mentions(key);
    };
    return [...(node.superClass ? [node.superClass] : []), ...node.body.body.filter(isRead)];
  }

  #isRead(draft: Draft, { path }: Use): boolean {
    const [match] = this.#matches.get(draft) as Match[];
    const { binding } = match.meaningOf(path) ?? {};
    const members = this.#readMembers(draft, match);
    const isUse = (each: Match["references"][number]): boolean =>
      binding ? each.binding === binding : each.path[0] === path[0];
    return (
      !match.references.some(isUse) ||
      match.references.some((each) => isUse(each) && members.some((member) => contains(member, each.node)))
    );
  }

  #supply(draft: Draft, match: Match): void {
    const { file } = match;
    const { code } = this.#gatherer;
    this.#ask(draft, match);
    for (const node of this.#readMembers(draft, match))
      if (!code.some((each) => each.node === node)) code.push({ file, node });
    if (draft.usesOuterThis) this.#adviseSelf(draft, match);
    draft.open = draft.open.filter((use) => {
      const meaning = match.meaningOf(use.path);
      if (!meaning?.binding || (draft.captured.isForInstances && !this.#isRead(draft, use))) return true;
      const { binding, variable } = meaning;
      if (variable.length === 1 && file.functionOf(binding) === match.node && !draft.part.perWorker)
        draft.part.selfName = variable[0];
      else if (!isTheGlobal(file, binding)) {
        const link = this.#gatherer.linkFor(file, meaning);
        if (link) this.#parts.link(draft.part, link);
      }
      return false;
    });
    draft.isPlaced = true;
  }

  #adviseSelf(draft: Draft, { file, node }: Match): void {
    const { advice } = this.#refusals;
    const uses = outerThisIn(file, node);
    const around = file.scopes.closest(node, isClass);
    const members = isClass(around) ? around.body.body : [];
    const read = uses.map((use) => keyOf(file.scopes.parentOf(use) as AnyNode));
    const isMethod = (key: string | undefined): boolean =>
      members.some((each) => each.type === "MethodDefinition" && keyOf(each) === key);
    const isField = (key: string | undefined, i: number): boolean => {
      const member = file.scopes.parentOf(uses[i]) as AnyNode;
      const call = file.scopes.parentOf(member);
      return key !== undefined && !isMethod(key) && !(call?.type === "CallExpression" && call.callee === member);
    };
    const statement = file.scopes.closest(node, (outer) =>
      /^(BlockStatement|Program|SwitchCase)$/.test(file.scopes.parentOf(outer)?.type ?? ""),
    );
    draft.usesOuterThis = false;
    advice.usesOuterThis = true;
    if (!statement || (around && !contains(around, statement)) || read.some((key) => key?.startsWith("#"))) {
      advice.note(
        "Copy what it needs into a const, and list that in scope. For the task's own this, write function () {…}",
      );
      return;
    }
    const self =
      ["self", "owner", "thisValue"].find(
        (name) => file.scopes.uses(name).every((use) => !contains(statement, use)) && !file.scopes.resolve(name, node),
      ) ?? "self";
    const text = textAsWritten(
      { file, node: statement },
      uses.map((use) => [use, self]),
    );
    advice.edit(
      { file, node: statement },
      `const ${self} = this; ${text}`,
      "Give it a name, so that it can be listed:",
    );
    for (const name of read.every(isField) ? read.map((key) => `${self}.${key}`) : [self])
      advice.list(draft.part.unit, name);
    // The methods that it calls will come along, so what they need belongs in this error too.
    const seen = new Set<AnyNode>();
    for (let more = !read.every(isField); more; ) {
      const reached = members.filter(
        (each) => each.type === "MethodDefinition" && !seen.has(each) && this.#text().mentions(keyOf(each) ?? ""),
      );
      for (const member of reached) {
        seen.add(member);
        this.#gatherer.lookInto({ file, node: member });
      }
      more = reached.length > 0;
    }
  }

  /** The classes inside a value that a package made need no word of their own, once that value has one. */
  #explainAllLost(lost: Draft[]): void {
    const others = lost.filter(({ captured }) => !this.#capture.isClassForInstances(captured.origin));
    for (const draft of lost) {
      if (others.length === 0 || others.includes(draft)) this.#explainLost(draft);
      else draft.open = [];
    }
  }

  /** Says why a function's file could not be used, or replaces names that the user cannot see with advice. */
  #explainLost(draft: Draft): void {
    const { captured, part } = draft;
    const { site, origin, fn } = captured;
    if (captured.isForInstances || this.#capture.isClassForInstances(origin)) {
      const prototype = (origin as { prototype: object }).prototype;
      const member = this.#text(true).memberNeeded(prototype);
      const reason = hintFor(site) ?? "Send the data in it, and make the instance in the task";
      if (member === undefined) draft.open = [];
      else if (!adviseOnListed(this.#capture, this.#refusals.advice))
        this.#refusals.advice.note(
          `It is given an instance of ${prototype.constructor.name}, whose class cannot be sent. ${reason}`,
        );
      return;
    }
    // The worker's error for these names blames the compiler's target, which is the fix.
    if (draft.open.some(({ path }) => isLoweringHelper(path.join(".")))) return;
    this.#hint ??= hintFor(site);
    if (this.#hint !== undefined || captured.source.startsWith("function anonymous(") || !callerOf(site)) return;
    const expression = origin && expressionOf(this.#capture, origin);
    const target = expression && targetAt(expression.file, expression.node);
    const node = target ? target.file.initialiserOf(target.binding) : expression?.node;
    const reason = "A function that a package made at run time cannot be copied. Let each worker build its own:";
    const isMade = node && /^(Call|New|Await|Object|Array)Expression$/.test(node.type);
    if (expression && isMade) {
      const place = { file: target?.file ?? expression.file, node };
      this.#gatherer.askFor({ unit: part.unit, call: expression, fn: place });
      this.#refusals.advice.perWorker(place, reason);
      this.#gatherer.lookInto(place);
    } else if (draft.index > 0 && origin !== fn) {
      this.#units[part.unit].advice =
        `Cannot send a function inside the scope or the arguments to a worker: it is in none of the program's files. ${reason} const value = perWorker(() => …)`;
    } else {
      const start = "It is in none of the program's files that allcores could find.";
      const fix =
        "Call it from an arrow, as in (x) => fn(x). If a package made it, let each worker build its own: const fn = perWorker(() => …)";
      const text = textOf(callerOf(site)?.id ?? "") ?? "";
      if (this.#unknownNames(draft).every((name) => text.includes(name))) this.#hint = start;
      else this.#units[part.unit].advice = `Cannot run "${part.name || "fn"}" in a worker. ${start} ${fix}`;
    }
  }

  #describe(unit: number): { name: string; listed: string[] } {
    const owner = this.#drafts.find(({ part }) => part.unit === unit)?.part.name ?? "";
    const listed = this.#units[unit].names.flatMap((name, i) => {
      const place = this.#listed[unit][i];
      return place
        ? asWritten(
            place.file
              .textOf(place.node)
              .replace(/^exports\./, "")
              .split("."),
          )
        : name
          ? asWritten(name)
          : [];
    });
    return { name: /^[\w$]+$/.test(owner) ? owner : "", listed };
  }
}

/** `import process from "node:process"` and its like name the very global that they hide. */
function isTheGlobal(file: SourceFile, binding: Binding): boolean {
  const imported = file.importOf(binding);
  const exported = `${imported?.specifier.replace(/^node:/, "")} ${imported?.path[0] ?? "default"}`;
  const names =
    /^(?:(process|console) default|(?:buffer|url|util|perf_hooks) (Buffer|Blob|URL|URLSearchParams|Text..coder|performance))$/.exec(
      exported,
    );
  return names !== null && (names[1] ?? names[2]) === binding.name;
}

function changedHint(id: string): string {
  return `${displayName(id)} changed on disk after the program started, so its text is not used. Or restart the program.`;
}

/** Why the calling file is of no use, if it is not. */
export function hintFor(site: CallSite): string | undefined {
  const file = site.file();
  if (file !== undefined && needsReadPermission(file))
    return "Or run with --allow-read, and imports, top-level functions and constants come along by themselves.";
  const id = callerOf(site)?.id;
  if (marks.builtFiles.size > 0) return undefined;
  if (isBundle(id ?? ""))
    return 'This program is a bundle. Add "allcores/plugin" to its build (see docs/bundlers.md), and imports, top-level functions and constants come along by themselves.';
  if (id === undefined) return undefined;
  if (!isTrusted(id)) return changedHint(id);
  const text = parsed(id);
  return text instanceof Error
    ? `Nothing in ${displayName(id)} comes along by itself, as allcores cannot read that file (${text.message}).`
    : undefined;
}
