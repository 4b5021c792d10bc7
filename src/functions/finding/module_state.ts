/** Decides whether a worker's own copy of one of the program's modules would act as the caller's copy does. */

import type { AnyNode } from "acorn";
import { isCompilerHelper } from "../provided.ts";
import { type Change, changesOf } from "../source/changes.ts";
import { type Declared, functionAt, perWorkerCallOf, targetOf } from "../source/exports.ts";
import { TAKES_CALLBACK } from "../source/known_calls.ts";
import { sourceFile } from "../source/parsed_files.ts";
import { importersOf, loadedWith, ownFileAt } from "../source/program_files.ts";
import type { Binding } from "../source/scopes.ts";
import { enumFillerOf, shapeOf, UNKNOWN } from "../source/shapes.ts";
import type { Place, SourceFile } from "../source/source_file.ts";
import { calledName, calleeOf, childrenOf, contains, descendants, isClass, isFunction, pathOf } from "../syntax.ts";

/** Calls and names that give something new each time that a module is loaded. */
const VOLATILE_CALL =
  /(^|\.)(now|random\w*|getRandomValues|hrtime|bigint|mkdtemp\w*|generateKey\w*|uptime)$|^(uuid.*|nanoid|cuid|ulid|createId|v[147])$/i;
const VOLATILE_WITHOUT_ARGUMENTS = /^(Date|dayjs|moment)$/;
const VOLATILE_NAME = /^(process\.pid|(\w+\.)?(threadId|isMainThread))$/;

/** A variable of a module whose value in a worker would not be the caller's. */
export interface State extends Declared {
  /** Empty if it is made anew at each load. */
  changes: Change[];
}

/** What a task runs of the modules that a worker imports. */
export interface Inspection {
  code: Place[];
  packages: (Declared & { members: string[] })[];
  classes: Declared[];
  state: State[];
}

export function isWithin(code: Place[], { file, node }: Place): boolean {
  return code.some((each) => each.file === file && contains(each.node, node));
}

/** Whether a function runs as part of the expression that it stands in. */
function runsInPlace(file: SourceFile, fn: AnyNode): boolean {
  const parent = file.scopes.parentOf(fn) as AnyNode;
  if (parent.type !== "CallExpression") return false;
  return (
    parent.callee === fn || TAKES_CALLBACK.test(calledName(parent)) || /^(from|perWorker)$/.test(calledName(parent))
  );
}

/** Whether code runs while its file loads, and never after. */
export function runsAtLoad({ file, node }: Place, seen: AnyNode[] = []): boolean {
  const isLater = (outer: AnyNode): boolean =>
    isFunction(outer) || (outer.type === "PropertyDefinition" && !outer.static);
  const fn = file.scopes.closest(node, isLater);
  if (!fn || seen.includes(fn)) return true;
  if (runsInPlace(file, fn)) return runsAtLoad({ file, node: fn }, seen);
  const binding = file.bindingHolding(fn);
  if (!binding || file.exportNamesOf(binding).length > 0) return false;
  return file.scopes.referencesTo(binding).every((use) => {
    const call = file.scopes.parentOf(use);
    return call?.type === "CallExpression" && call.callee === use && runsAtLoad({ file, node: call }, [...seen, fn]);
  });
}

/** The nodes that run when `node` is evaluated, in the program's own functions too. */
function evaluated({ file, node }: Place, found: Place[] = [], isCalled = false): Place[] {
  if (isFunction(node) && !isCalled && !runsInPlace(file, node)) return found;
  if (isCalled && found.some((each) => each.node === node)) return found;
  found.push({ file, node });
  const target =
    node.type === "CallExpression" || node.type === "NewExpression" ? functionAt(file, node.callee) : undefined;
  if (target && isFunction(target.node)) evaluated(target, found, true);
  for (const member of isClass(target?.node) ? target.node.body.body : []) {
    const runs =
      member.type === "PropertyDefinition" || (member.type === "MethodDefinition" && member.kind === "constructor");
    if (runs && member.value)
      evaluated(
        { file: target?.file as SourceFile, node: member.value },
        found,
        member.type === "MethodDefinition" || !isFunction(member.value),
      );
  }
  for (const child of childrenOf(node))
    if (child.type !== "PropertyDefinition" || child.static) evaluated({ file, node: child }, found);
  return found;
}

/** Whether evaluating `place` again would give another value: a time, a random number, an id. */
export function isVolatile(place: Place): boolean {
  return evaluated(place).some(({ file, node }) => {
    if (node.type !== "CallExpression" && node.type !== "NewExpression")
      return VOLATILE_NAME.test(pathOf(node)?.join(".") ?? "");
    const callee = calleeOf(node);
    const imported = callee.length > 0 ? file.importOf(file.scopes.resolve(callee[0], node)) : undefined;
    const name = callee.join(".");
    if (/^(uuid|nanoid|ulid|cuid)$/.test(imported?.specifier ?? "")) return !/^custom/.test(calledName(node));
    return VOLATILE_CALL.test(name) || (node.arguments.length === 0 && VOLATILE_WITHOUT_ARGUMENTS.test(name));
  });
}

/** The changes that closures make to the variables of the function that made them, as a counter's do. */
function closureChanges(value: Place, files: () => string[]): Change[] {
  const running = evaluated(value);
  return running.flatMap(({ file, node }) => {
    const ids = node.type === "VariableDeclarator" ? [node.id] : isFunction(node) ? node.params : [];
    return ids
      .flatMap((pattern) => descendants(pattern))
      .flatMap((id) => {
        const binding = id.type === "Identifier" ? file.scopes.bindingOf(id) : undefined;
        const changes = binding?.ids.includes(id) ? changesOf({ file, binding }, UNKNOWN, files) : [];
        return changes.filter(
          (change) => change.isCertain && !running.some((each) => each.node === (change.call ?? change).node),
        );
      });
  });
}

/** The changes that any file makes to a JSON file's data. */
export function changesOfJson(id: string, files: () => string[]): Change[] {
  return importersOf(id, files()).flatMap((importer) => {
    const file = sourceFile(importer);
    if (!file) return [];
    const isOfIt = (binding: Binding): boolean => ownFileAt(importer, file.importOf(binding)?.specifier ?? "") === id;
    return file.scopes.topLevel.filter(isOfIt).flatMap((binding) => changesOf({ file, binding }, UNKNOWN, files));
  });
}

/** Follows `start` through the module `id` and those that it imports. `files` is the whole program. */
export function inspect(id: string, start: Declared & { rest: string[] }, files: () => string[]): Inspection {
  const found: Inspection = { code: [], packages: [], classes: [], state: [] };
  const loaded = loadedWith(id);
  const seen = new Set<Binding | string>();
  const isRepeated = (change: Change): boolean =>
    loaded.has((change.call ?? change).file.id) && runsAtLoad(change.call ?? change);

  const visitCode = (place: Place): void => {
    found.code.push(place);
    for (const { binding, members } of place.file.referencesIn(place.node))
      if (binding?.isTopLevel) visit(targetOf(place.file, binding, members));
  };
  const visitModule = (importer: Declared, moduleId: string): void => {
    if (seen.has(moduleId)) return;
    seen.add(moduleId);
    const changes = moduleId.endsWith(".json") ? changesOfJson(moduleId, files) : [];
    const later = changes.filter((change) => change.isCertain && !isRepeated(change));
    if (later.length > 0) found.state.push({ ...importer, changes: later });
    const file = sourceFile(moduleId);
    if (!file) return;
    for (const binding of file.exports.size > 0 ? new Set(file.exports.values()) : file.scopes.topLevel)
      visit(targetOf(file, binding));
    for (const { specifier } of file.reexported) {
      const other = ownFileAt(moduleId, specifier);
      if (other !== undefined) visitModule(importer, other);
    }
  };
  const visit = ({ file, binding, rest }: typeof start): void => {
    const declared = { file, binding };
    const imported = file.importOf(binding);
    const moduleId = imported && ownFileAt(file.id, imported.specifier);
    if (moduleId !== undefined) visitModule(declared, moduleId);
    else if (imported) found.packages.push({ ...declared, members: rest });
    if (imported || seen.has(binding) || isCompilerHelper(binding.name)) return;
    seen.add(binding);
    const node = enumFillerOf(declared) ?? file.initialiserOf(binding);
    // A table that the program hands to unseen code may have been changed by it.
    const isTable = /^(array|collection|object)$/.test(shapeOf(declared).kind);
    const changes = changesOf(declared, shapeOf(declared), files).filter(({ isCertain }) => isCertain || isTable);
    const topStatement = (change: Place): Place => ({
      file: change.file,
      node:
        change.file.scopes.closest(change.node, (outer) => change.file.scopes.parentOf(outer)?.type === "Program") ??
        change.node,
    });
    const making = [
      ...(node ? [{ file, node }] : []),
      ...changes
        .filter((change) => change.isCertain && isRepeated(change))
        .map((change) => topStatement(change.call ?? change)),
    ];
    const isPerWorker = perWorkerCallOf(declared) !== undefined;
    const later = [
      ...changes.filter((change) => !isRepeated(change)),
      ...(node && !isPerWorker ? closureChanges({ file, node }, files) : []),
    ];
    if (later.length > 0) found.state.push({ ...declared, changes: later });
    if (!isPerWorker && making.some(isVolatile)) found.state.push({ ...declared, changes: [] });
    if (isClass(node)) found.classes.push(declared);
    making.forEach(visitCode);
  };

  visit(start);
  // A value of `perWorker` is meant to be changed by the tasks that use it.
  const isIntended = (state: State): boolean =>
    perWorkerCallOf(state) !== undefined &&
    state.changes.every((change) => isWithin(found.code, change.call ?? change));
  // Where the task's own code hands a table on, a worker does the same with its copy.
  const isOnlyPassedOn = ({ changes }: State): boolean =>
    changes.length > 0 && changes.every((change) => !change.isCertain && isWithin(found.code, change.call ?? change));
  return { ...found, state: found.state.filter((state) => !isIntended(state) && !isOnlyPassedOn(state)) };
}
