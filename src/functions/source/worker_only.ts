/** Recognises code that the calling thread never runs, because the program only ever gives it to allcores as a task. */
import type { AnyNode } from "acorn";
import { calledName, isFunction } from "../syntax.ts";
import { libraryCall } from "./exports.ts";
import type { Place, SourceFile } from "./source_file.ts";

// A task of these has done all its work by the time that it gives its result. A generator or an actor has not.
const FUNCTIONS = /^(pmap|starmap|pmapValues|pmapChunks|postpone|apply)$/;
const POOL_METHODS = /^(map|starmap|mapValues|mapChunks|postpone|apply|broadcast)$/;
const PIPELINE_METHODS = /^(map|filter|forEach|countBy|groupBy|find|some|every)$/;
const PIPELINE_STEPS = /^(map|filter|flatMap|take)$/;

/** `seen` holds the functions that are being looked at, so that one may call itself. */
export function runsOnlyInWorkers({ file, node }: Place, seen: AnyNode[] = []): boolean {
  const fn = file.scopes.closest(node, isFunction);
  if (!fn) return false;
  if (seen.includes(fn) || isTask(file, fn)) return true;
  const binding = file.bindingHolding(fn);
  const isUsedOnlyThere =
    binding !== undefined &&
    file.exportNamesOf(binding).length === 0 &&
    file.scopes
      .referencesTo(binding)
      .every((use) => isTask(file, use) || runsOnlyInWorkers({ file, node: use }, [...seen, fn]));
  return isUsedOnlyThere || runsOnlyInWorkers({ file, node: fn }, seen);
}

function isTask(file: SourceFile, node: AnyNode): boolean {
  const call = file.scopes.parentOf(node);
  if (call?.type !== "CallExpression" || call.arguments[0] !== node) return false;
  return (
    FUNCTIONS.test(libraryCall(file, call) ?? "") ||
    isMethodCall(call, POOL_METHODS, (object) => isPool(file, object)) ||
    isMethodCall(call, PIPELINE_METHODS, (object) => isPipeline(file, object))
  );
}

function isMethodCall(node: AnyNode, names: RegExp, isObject: (object: AnyNode) => boolean): boolean {
  const callee = node.type === "CallExpression" ? node.callee : undefined;
  return callee?.type === "MemberExpression" && names.test(calledName(node)) && isObject(callee.object);
}

function isPool(file: SourceFile, node: AnyNode): boolean {
  return /^(Pool|defaultPool)$/.test(libraryCall(file, expressionOf(file, node)) ?? "");
}

function isPipeline(file: SourceFile, node: AnyNode): boolean {
  const value = expressionOf(file, node);
  return (
    libraryCall(file, value) === "parallel" ||
    isMethodCall(value, /^parallel$/, (object) => isPool(file, object)) ||
    isMethodCall(value, PIPELINE_STEPS, (object) => isPipeline(file, object))
  );
}

/** The expression that a variable was given for good, or else `node` itself. */
function expressionOf(file: SourceFile, node: AnyNode): AnyNode {
  const value = node.type === "Identifier" ? file.fixedValueOf(file.scopes.bindingOf(node)) : undefined;
  // Going only backwards ends the search even where variables are defined by each other.
  return value && value.end <= node.start ? value : node;
}
