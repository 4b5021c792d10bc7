import { checkOptions } from "../../base/rules.ts";
import { isPlainObject, isTypedArray } from "../../codec/kinds.ts";
import { checkInputs, chooseSource, isAsyncIterable, isIterable } from "../../engine/input/choose_source.ts";
import { tooShort } from "../../engine/output/collector.ts";
import type { MappingPromise } from "../../engine/output/mapping.ts";
import type { AnyMapOptions } from "../../engine/work/workload.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { MAP_RULES } from "../options/check.ts";
import type { Submitter } from "../submitter.ts";

export function map(submitter: Submitter, site: CallSite, fn: unknown, rest: unknown[]): MappingPromise<unknown> {
  const last = rest.at(-1);
  const endsWithOptions =
    rest.length > 1 && (last === undefined || (isPlainObject(last) && !isIterable(last) && !isAsyncIterable(last)));
  const inputs = endsWithOptions ? rest.slice(0, -1) : rest;
  const options = checkMap(inputs, endsWithOptions ? last : undefined);
  return submitter.map(site, fn, inputs.length === 1 ? "item" : "spread", options, () => chooseSource(inputs));
}

export function starmap(
  submitter: Submitter,
  site: CallSite,
  fn: unknown,
  [tuples, options]: unknown[],
): MappingPromise<unknown> {
  return submitter.map(site, fn, "spread", checkMap([tuples], options), () => chooseSource([tuples]));
}

function checkMap(inputs: unknown[], given: unknown = {}): AnyMapOptions {
  checkInputs(inputs);
  const options = checkOptions("map", given as AnyMapOptions, MAP_RULES);
  const { into, settled } = options;
  if (into !== undefined && settled)
    throw new TypeError("Cannot map with both into and settled, as a typed array holds only numbers. Leave one out");
  const isTooShort = (input: unknown): boolean =>
    (Array.isArray(input) || isTypedArray(input)) && input.length > (into as unknown[]).length;
  if (isTypedArray(into) && inputs.every(isTooShort)) throw tooShort(into.length);
  return options;
}
