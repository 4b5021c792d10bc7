/** Applies the rule to one outer name after another: import it, copy its declaration, take its value, or refuse. */

import type { AnyNode } from "acorn";
import { builtIn } from "../../../runtime/hosts/built_in.ts";
import { programLoadedAt } from "../../../runtime/hosts/source_files.ts";
import type { CodePart, Link } from "../../protocol/program.ts";
import { isStandardGlobal } from "../globals.ts";
import { marks } from "../marks.ts";
import { ownPart } from "../own_exports.ts";
import { isPlainData } from "../plain_data.ts";
import { standInFor } from "../provided.ts";
import { readCode } from "../read_code.ts";
import { type Change, changesOf } from "../source/changes.ts";
import { type Declared, packageOf, perWorkerCallOf, type Target, targetOf } from "../source/exports.ts";
import { isNamedAsSetUp } from "../source/known_calls.ts";
import {
  displayName,
  entryId,
  hasChanged,
  isLibrary,
  isTrusted,
  loadedWith,
  ownFileAt,
} from "../source/program_files.ts";
import type { Binding } from "../source/scopes.ts";
import { enumFillerOf, shapeOf, UNKNOWN } from "../source/shapes.ts";
import type { Import, Place, SourceFile } from "../source/source_file.ts";
import { calledName, isClass, isFunction, startsWith } from "../syntax.ts";
import { constantOf, isConstant, isEager } from "./constants.ts";
import { exportedValue, importedValue, memberAt, type Read, styleOf } from "./current_values.ts";
import type { FoundParts, Source } from "./found_parts.ts";
import type { Meaning } from "./matching.ts";
import { changesOfJson, type Inspection, inspect, isWithin, runsAtLoad } from "./module_state.ts";
import type { Asker, Refusals } from "./refusals.ts";
import { hasRun, isMocked, makerAround, setUpOf } from "./set_up.ts";

const LATE_IMPORT = /\b(?:import|require)\(\s*["'](\.[^"']*)["']/g;

/** What one attempt has learned for the next. A file's code is copied or imported, never both, or its classes would be two. */
export interface Choices {
  copied: Set<string>;
  /** Data that a worker must take from its own copy of the module, since that module's code is compared with it. */
  imported: Set<Binding>;
}

/** Thrown when a choice turns out wrong. `Choices` then holds the better one. */
export class StartOver {}

export interface Surroundings {
  /** Every file of the program. */
  files(): string[];
  /** The files that a worker must never load. */
  running: string[];
  choices: Choices;
  /** The variables in the scope of the first unit, which copied code can see. */
  variables: Set<string>;
}

/** A member of a binding, or all of it, that a scope lists. */
export interface Listed {
  unit: number;
  variable: string[];
  members: string[];
}

export class Gatherer {
  /** All the code that the task runs, as far as it is the program's own. */
  readonly code: Place[] = [];
  /** The program's own files that workers load. */
  readonly loaded: Set<string> = new Set();
  /** Global names that copied code uses and that only a worker can vouch for. */
  readonly unbound: Set<string> = new Set();
  readonly #parts: FoundParts;
  readonly #refusals: Refusals;
  readonly #around: Surroundings;
  readonly #listed = new Map<Binding, Listed[]>();
  readonly #sources = new Map<Binding | AnyNode, Source | undefined>();
  readonly #copiedData: Declared[] = [];
  /** For each package that the task uses, the names of the members that it uses. */
  readonly #packages = new Map<string, Set<string>>();
  readonly #checkedPackages = new Set<string>();
  readonly #perWorkerValues: Declared[] = [];
  #asker!: Asker;

  constructor(parts: FoundParts, refusals: Refusals, around: Surroundings) {
    this.#parts = parts;
    this.#refusals = refusals;
    this.#around = around;
  }

  get usesPackages(): boolean {
    return [...this.#packages.keys()].some((name) => !builtIn("node:module").isBuiltin(name));
  }

  /** Says whose names come next. */
  askFor(asker: Asker): void {
    this.#asker = asker;
  }

  noteListed({ binding, rest }: Target, listed: Omit<Listed, "members">): void {
    this.#listed.set(binding, [...(this.#listed.get(binding) ?? []), { ...listed, members: rest }]);
  }

  /** A part that the caller already has stands for this class. */
  noteClass(binding: Binding, index: number): void {
    this.#sources.set(binding, { from: "part", index, path: [] });
  }

  /** The link for one outer name of code in `file`, or undefined if the name has been refused. */
  linkFor(file: SourceFile, meaning: Meaning, isEager = false, mayBeListed = true): Link | undefined {
    const { variable, members } = meaning;
    const binding = meaning.binding as Binding;
    const whole = targetOf(file, binding, members);
    // The members that only lead to the declaration, as `helper` does in `lib.helper`, belong to the variable.
    let count = 0;
    while (targetOf(file, binding, members.slice(0, count)).binding !== whole.binding) count++;
    const { rest } = targetOf(file, binding, members.slice(0, count));
    const at = (source: Source | undefined): Link | undefined =>
      source && {
        ...source,
        variable: [...variable, ...members.slice(0, count)],
        path: [...source.path, ...rest],
        isEager,
      };

    const listed = mayBeListed
      ? this.#listed.get(whole.binding)?.find((each) => startsWith(whole.rest, each.members))
      : undefined;
    if (listed) {
      const further = listed.members.slice(rest.length);
      const path = [...listed.variable, ...rest.slice(listed.members.length)];
      return {
        variable: [...variable, ...members.slice(0, count), ...further],
        from: "unit",
        index: listed.unit,
        path,
        isEager,
      };
    }
    const imported = file.importOf(binding);
    if (!imported) return at(this.declaration({ file, binding }));
    const id = ownFileAt(file.id, imported.specifier);
    const isBeyondSight = whole.file.importOf(whole.binding);
    const isStale =
      imported.isSnapshot && id !== undefined && this.#changesOf(whole).some(({ isCertain }) => isCertain);
    if (isStale || isMocked(file.id, imported.specifier, this.#around.running)) {
      if (!isStale)
        this.#refusals.advice.note(
          `A test mocks "${imported.specifier}", and a worker would import the real module. Or run the test with ALLCORES_BACKEND=inline.`,
        );
      return this.#refuse({ file, binding });
    }
    const isScript = isBeyondSight && !(ownFileAt(whole.file.id, isBeyondSight.specifier) ?? ".json").endsWith(".json");
    if (isBeyondSight && !isScript) return at(this.#outsideImport(whole, isBeyondSight));
    const copy = isBeyondSight ? undefined : this.#copyOfExport(whole, isEager);
    if (copy) return at(copy);
    if (this.#tryImport(file, imported, whole)) return { ...this.#module(file, imported), variable, isEager };
    return isBeyondSight ? this.#refuse({ file, binding }) : at(this.declaration(whole));
  }

  /** Imports a function or class that the caller holds, if its file exports it and a worker can load that file. */
  importOfOwn(declared: Declared): Source | undefined {
    const { file, binding } = declared;
    const [name] = file.exportNamesOf(binding);
    if (name === undefined || marks.builtFiles.has(file.id)) return undefined;
    const specifier = `./${file.id.split(/[\\/]/).at(-1)}`;
    const imported: Import = { specifier, via: file.scopes.isModule ? "import" : "require", path: name ? [name] : [] };
    const usesListed = (inspection: Inspection): boolean =>
      inspection.code.some((code) =>
        code.file
          .referencesIn(code.node)
          .some((each) => each.binding && each.binding !== binding && this.#listed.has(each.binding)),
      );
    return this.#tryImport(file, imported, { ...declared, rest: [] }, usesListed)
      ? this.#module(file, imported)
      : undefined;
  }

  /** Copies a declaration from its file's text, if the rule allows. */
  declaration(declared: Declared): Source | undefined {
    const { file, binding } = declared;
    if (this.#sources.has(binding)) return this.#sources.get(binding);
    const call = binding.isTopLevel && isTrusted(file.id) ? perWorkerCallOf(declared) : undefined;
    const path = file.patternPathOf(binding);
    if (call && path && file.scopes.reassignmentsOf(binding).length === 0) {
      this.#perWorkerValues.push(declared);
      return { ...this.#maker({ file, node: call.arguments[0] }, file.initialiserOf(binding) !== call), path };
    }
    const home = this.#asker.call.file;
    const constant = constantOf(declared, this.#around.files, home);
    if (!constant) return (file === home ? undefined : this.#currentValue(declared)) ?? this.#refuse(declared);
    const filler = enumFillerOf(declared);
    const node = filler ?? (file.initialiserOf(binding) as AnyNode);
    if (shapeOf(declared).kind !== "primitive") this.noteCopied(file.id);
    const text = filler ? `((fill, values) => (fill(values), values))(${file.textOf(node)}, {})` : file.textOf(node);
    const name =
      "id" in node && node.id?.type === "Identifier" ? node.id.name : /^export/.test(binding.name) ? "" : binding.name;
    const source = this.#sources.get(node) ?? this.#copy({ file, node }, text, name, filler !== undefined);
    const part = this.#parts.parts[source.index];
    if (constant.isWatched && part.kind === "code") part.isWatched = true;
    return { ...source, path: path ?? [] };
  }

  /** From now on no worker may import this file. */
  noteCopied(id: string): void {
    this.#around.choices.copied.add(id);
    if (this.loaded.has(id)) throw new StartOver();
  }

  /** Looks at code that will not be sent as it is, for what else it would need. */
  lookInto({ file, node }: Place): void {
    this.code.push({ file, node });
    for (const { binding, path, members } of file.referencesIn(node))
      if (binding && !standInFor({ path }, "")) this.linkFor(file, { variable: path.slice(0, 1), binding, members });
  }

  /** Checks what depends on all of the task's code. Gives whether that brought more code along. */
  checkSetUp(): boolean {
    const before = this.code.length;
    for (const declared of this.#perWorkerValues.splice(0))
      for (const change of changesOf(declared, UNKNOWN, this.#around.files)) if (change.isCertain) this.#repeat(change);
    for (const [name, used] of this.#packages) {
      if (this.#checkedPackages.has(name)) continue;
      this.#checkedPackages.add(name);
      const isBuiltIn = builtIn("node:module").isBuiltin(name);
      const files = isBuiltIn ? () => [...new Set(this.code.map(({ file }) => file.id))] : this.#around.files;
      const { changes, imports } = setUpOf(name, files);
      for (const [file, imported] of imports) this.#module(file, imported);
      // A call that the task makes too, such as one to warm up, is no set-up unless its name says so.
      const isUse = ({ file, node }: Change): boolean =>
        node.type === "CallExpression" && (isBuiltIn || (used.has(calledName(node)) && !isNamedAsSetUp(file, node)));
      for (const change of changes) if (!isUse(change)) this.#repeat(change);
    }
    return this.code.length > before;
  }

  /** Checks the data that is copied from modules, once nothing more can come along. */
  checkCopiedData(): void {
    for (const declared of this.#copiedData) {
      const isRepeated = (change: Change): boolean =>
        this.loaded.has(change.file.id) && (isWithin(this.code, change) || runsAtLoad(change));
      const changes = this.#changesOf(declared).filter((change) => change.isCertain || !isRepeated(change));
      if (changes.some((change) => change.isCertain && isWithin(this.code, change))) this.#refusals.taskState(declared);
      else if (
        changes.length === 0 &&
        this.loaded.has(declared.file.id) &&
        !this.#around.choices.imported.has(declared.binding)
      ) {
        this.#around.choices.imported.add(declared.binding);
        throw new StartOver();
      }
    }
  }

  /** An `import()` or `require` inside the task's code must not lead a worker to the entry file either. */
  checkLateImports(): void {
    const entry = entryId();
    for (const { file, node } of this.code) {
      for (const [, specifier] of file.textOf(node).matchAll(LATE_IMPORT)) {
        const id = ownFileAt(file.id, specifier);
        if (id === undefined || entry === undefined || !loadedWith(id).has(entry)) continue;
        this.#refusals.advice.note(
          `${displayName(file.id)} loads "${specifier}" inside a function, and a worker would then run the program's entry file again. Import it at the top of that file instead.`,
        );
      }
    }
  }

  #changesOf(declared: Declared): Change[] {
    const specifier = declared.file.importOf(declared.binding)?.specifier;
    const id = specifier === undefined ? undefined : ownFileAt(declared.file.id, specifier);
    const { files } = this.#around;
    return id?.endsWith(".json") ? changesOfJson(id, files) : changesOf(declared, shapeOf(declared), files);
  }

  #refuse(declared: Declared): undefined {
    this.#refusals.refuse(declared, this.#asker, (code) => this.lookInto(code));
    return undefined;
  }

  /** Sees to it that a change made on this thread is made in each worker too. */
  #repeat(change: Change): void {
    const place = change.call ?? change;
    if (isWithin(this.code, place) || (this.loaded.has(place.file.id) && runsAtLoad(place))) return;
    const maker = makerAround(place);
    if (!maker || !isTrusted(place.file.id)) {
      this.#refusals.setUp(change);
      const statement = place.file.scopes.closest(place.node, ({ type }) => type === "ExpressionStatement");
      this.lookInto({ file: place.file, node: statement ?? place.node });
    } else if (hasRun({ file: place.file, node: maker }))
      this.#maker({ file: place.file, node: maker }, "async" in maker && maker.async === true);
  }

  /** Copies the function that is given to `perWorker`. */
  #maker(maker: Place, isAwaited: boolean): Source {
    const { file, node } = maker;
    const known = this.#sources.get(node);
    if (known) return known;
    const perWorker = { key: `${programLoadedAt()} ${file.id}:${node.start}`, isAwaited };
    const source = this.#copy(maker, file.textOf(node), "", false, perWorker);
    // A file runs after those that it imports.
    this.#parts.noteMaker(source.index, [loadedWith(file.id).size, node.start]);
    return source;
  }

  #copy({ file, node }: Place, text: string, name: string, isEnum: boolean, perWorker?: CodePart["perWorker"]): Source {
    const { source: code, provided, open, needsFile } = readCode(text);
    const isValue = isEnum || !(isFunction(node) || isClass(node));
    const part: CodePart = {
      kind: "code",
      source: code,
      provided,
      name,
      isClass: isClass(node),
      unit: 0,
      isValue,
      perWorker,
    };
    if (needsFile) part.file = file.id;
    const source = this.#parts.add(part);
    this.#sources.set(node, source);
    this.code.push({ file, node });
    const references = file.referencesIn(node);
    for (const { path } of open) {
      const { binding, length = 1 } = file.scopes.resolvePath(path, node) ?? {};
      const isNow = isEnum || references.some((each) => each.path[0] === path[0] && isEager(file, node, each.node));
      const link = binding
        ? this.linkFor(file, { variable: path.slice(0, length), binding, members: path.slice(length) }, isNow)
        : this.#global(path);
      // A listed variable of the same name is in sight already, and must stay one variable for all who assign to it.
      const isInSight =
        link?.from === "unit" && link.index === 0 && !isNow && link.path.join() === link.variable.join();
      if (link && !isInSight) this.#parts.link(part, link);
    }
    if (!perWorker && (isValue || part.isClass)) this.#parts.noteEager(source.index);
    return source;
  }

  #global(path: string[]): Link | undefined {
    const variable = path.slice(0, 1);
    const isHidden = this.#around.variables.has(path[0]);
    if (!isStandardGlobal(path) && !isHidden) this.unbound.add(path[0]);
    return isHidden && path[0] in globalThis
      ? { ...this.#parts.addOnce({ kind: "built-in", path: variable }), variable }
      : undefined;
  }

  #module(file: SourceFile, imported: Import): Source {
    const { specifier, path } = imported;
    if (isLibrary(file.id, specifier) && (path[0] === "transfer" || !marks.builtFiles.has(file.id)))
      return this.#parts.addOnce(ownPart(path));
    if (builtIn("node:module").isBuiltin(specifier) && !specifier.startsWith("bun")) {
      const module = specifier.replace(/^(node:)?/, "node:");
      const isWrapped = imported.via === "import" || imported.interop !== undefined;
      // A namespace keeps its `default`, which only an import gives.
      if (!isWrapped || path.length > 0)
        return this.#parts.addOnce({
          kind: "built-in",
          module,
          path: isWrapped && path[0] === "default" ? path.slice(1) : path,
        });
      return this.#parts.addOnce({ kind: "module", specifier: module, path, style: { via: "import" } });
    }
    return this.#parts.addOnce({ kind: "module", specifier, file: file.id, path, style: styleOf(file, imported) });
  }

  #notePackage({ file, binding }: Declared, members: string[]): void {
    const { specifier, path } = file.importOf(binding) as Import;
    if (isLibrary(file.id, specifier)) return;
    const name = packageOf(specifier);
    this.#packages.set(
      name,
      (this.#packages.get(name) ?? new Set<string>()).add(members.at(-1) ?? binding.name).add(path.at(-1) ?? ""),
    );
  }

  /** An import of a package or of a JSON file. */
  #outsideImport(target: Target, imported: Import): Source | undefined {
    const { file, binding, rest } = target;
    const json = ownFileAt(file.id, imported.specifier);
    const isInBundle = marks.builtFiles.has(file.id) && imported.specifier.startsWith(".");
    if (json !== undefined || isInBundle) {
      const copy = this.#sources.get(binding) ?? this.#keepData(target, importedValue(target, imported));
      if (copy) return copy;
      if (json !== undefined && (hasChanged(json) || this.#changesOf(target).length > 0)) return this.#refuse(target);
    }
    this.#notePackage({ file, binding }, rest);
    return this.#module(file, imported);
  }

  /** An export that is better copied than imported: a simple constant, or plain data. */
  #copyOfExport(declared: Declared, isEager: boolean): Source | undefined {
    if (shapeOf(declared).kind === "primitive" && isConstant(declared, this.#around.files))
      return this.declaration(declared);
    const isCode = declared.file.functionOf(declared.binding) !== undefined || perWorkerCallOf(declared) !== undefined;
    return isCode || isEager || this.#around.choices.imported.has(declared.binding)
      ? undefined
      : this.#currentValue(declared);
  }

  #currentValue(declared: Declared): Source | undefined {
    const known = this.#sources.get(declared.binding);
    if (known || !declared.binding.isTopLevel) return known;
    // A table that has come along as text must stay that one table.
    const node = declared.file.initialiserOf(declared.binding);
    if (this.#around.choices.copied.has(declared.file.id) && node && isConstant(declared, this.#around.files))
      return undefined;
    return this.#keepData(declared, exportedValue(declared, this.#around.running));
  }

  #keepData(declared: Declared, read: Read | undefined): Source | undefined {
    if (!read || !isPlainData(read())) return undefined;
    const source = this.#parts.addImported(read);
    this.#sources.set(declared.binding, source);
    this.#copiedData.push(declared);
    return source;
  }

  /** Whether workers can import this, and get from their copy of the module what the caller gets from its own. */
  #tryImport(
    file: SourceFile,
    imported: Import,
    target: Target,
    isUnfit?: (inspection: Inspection) => boolean,
  ): boolean {
    const id = ownFileAt(file.id, imported.specifier);
    if (id === undefined || marks.builtFiles.get(file.id)?.importable?.includes(imported.specifier) === false)
      return false;
    const { running, choices, files } = this.#around;
    const ids = [...loadedWith(id)];
    if (ids.some((each) => running.includes(each) || choices.copied.has(each) || hasChanged(each))) return false;
    const inspection = inspect(id, target, files);
    const isOwnDoing = ({ changes }: { changes: Change[] }): boolean =>
      changes.length > 0 && changes.every((change) => isWithin(inspection.code, change.call ?? change));
    if (!inspection.state.every(isOwnDoing) || isUnfit?.(inspection)) return false;
    for (const state of inspection.state) this.#refusals.taskState(state);
    for (const each of ids) this.loaded.add(each);
    this.code.push(...inspection.code);
    for (const each of inspection.packages) this.#notePackage(each, each.members);
    for (const each of inspection.classes) this.#shareClass(each);
    return true;
  }

  /** Pairs a worker's class with the caller's, so that the instances that a task returns keep it. */
  #shareClass(declared: Declared): void {
    const node = declared.file.initialiserOf(declared.binding) as AnyNode;
    const [name] = declared.file.exportNamesOf(declared.binding);
    if (this.#sources.has(node) || name === undefined || marks.builtFiles.has(declared.file.id)) return;
    const prototype = memberAt(exportedValue(declared, this.#around.running)?.(), ["prototype"]);
    if (!prototype) return;
    const { file } = declared;
    const specifier = `./${file.id.split(/[\\/]/).at(-1)}`;
    const source = this.#module(file, {
      specifier,
      via: file.scopes.isModule ? "import" : "require",
      path: name ? [name] : [],
    });
    this.#sources.set(node, source);
    this.#parts.prototypes.set(this.#parts.alias(source, declared.binding.name), prototype as object);
  }
}
