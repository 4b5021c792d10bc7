import type { JobPromise } from "../../base/job.ts";
import { checkOptions, isObject, refuse } from "../../base/rules.ts";
import { kindOf } from "../../codec/kinds.ts";
import { markToMove, moves } from "../../codec/moves.ts";
import { chooseSource, isAsyncIterable, isIterable } from "../../engine/input/choose_source.ts";
import type { WorkOptions } from "../../engine/work/options.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { VALUES_RULES } from "../options/check.ts";
import type { Submitter } from "../submitter.ts";
import { checkFunctionIsFirst } from "./mistakes.ts";
import { reshape } from "./reshape.ts";

const ACTION = "map values";

export function mapValues(
  submitter: Submitter,
  site: CallSite,
  fn: unknown,
  input: unknown,
  given: unknown = {},
): JobPromise<unknown> {
  checkFunctionIsFirst(fn, [input], "pmapValues");
  const isMap = isObject(input) && (input instanceof Map || kindOf(input) === "Map");
  if (!isMap && (!isObject(input) || isIterable(input) || isAsyncIterable(input) || input instanceof Promise)) {
    refuse(TypeError, ACTION, "the input", "an object or a Map", input, "For a list use pmap");
  }
  const options = checkOptions(ACTION, given as WorkOptions, VALUES_RULES);
  const entries: [unknown, unknown][] = isMap
    ? [...(input as unknown as Map<unknown, unknown>)]
    : Object.entries(input);
  const keys = entries.map(([key]) => key);
  const values = entries.map(([, value]) => value);
  if (moves.marked.delete(input)) markToMove(values);
  const mapping = submitter.map(site, fn, "spread", options, () => chooseSource([values, keys]), [values]);
  return reshape(mapping, (results) => {
    const mapped = results.map((result, i) => [keys[i], result] as [string, unknown]);
    if (isMap) return new Map(mapped);
    const record = Object.fromEntries(mapped);
    return Object.getPrototypeOf(input) === null ? Object.setPrototypeOf(record, null) : record;
  });
}
