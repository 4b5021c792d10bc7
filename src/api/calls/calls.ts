import type { Job } from "../../base/job.ts";
import { checkOptions, refuse } from "../../base/rules.ts";
import { isPlainObject, isTypedArray } from "../../codec/kinds.ts";
import { checkInputs, chooseSource, isAsyncIterable, isIterable } from "../../engine/input/choose_source.ts";
import { tooShort } from "../../engine/output/collector.ts";
import type { WorkOptions } from "../../engine/work/options.ts";
import { type CallSite, canAffordCallSite } from "../../functions/call_site.ts";
import { MAP_RULES, TASK_RULES } from "../options/check.ts";
import { checkNotRefused } from "../options/pool_settings.ts";
import { mapLines } from "../pipelines/map_lines.ts";
import { NO_OPTIONS, type Submitter } from "../submitter.ts";
import { broadcast } from "./broadcast.ts";
import { mapChunks } from "./map_chunks.ts";
import { mapValues } from "./map_values.ts";
import { checkFunctionIsFirst, expectsMore, warnOfMissingArgument } from "./mistakes.ts";
import { startStream } from "./stream_reader.ts";

/**
 * The calls that start work on one pool. Each checks its arguments before it opens any input. The top-level functions
 * and a pool's methods add only the types, and the site from which the user called them.
 */
export class Calls {
  readonly #submitter: Submitter;

  constructor(submitter: Submitter) {
    this.#submitter = submitter;
  }

  get submitter(): Submitter {
    return this.#submitter;
  }

  get isClosed(): boolean {
    return Boolean(this.#submitter.scheduler.refusal);
  }

  map(site: CallSite, fn: unknown, inputsAndOptions: unknown[]): Job<unknown> {
    checkFunctionIsFirst(fn, inputsAndOptions, "pmap");
    const last = inputsAndOptions.at(-1);
    const endsWithOptions = inputsAndOptions.length > 1 && isOptions(last);
    const inputs = endsWithOptions ? inputsAndOptions.slice(0, -1) : inputsAndOptions;
    const options = checkMap(inputs, endsWithOptions ? last : undefined);
    const { index, args } = options;
    if (index !== false && !args && expectsMore(fn, inputs.length + (index ? 1 : 0))) {
      warnOfMissingArgument(fn, site, index === true);
      options.wantsIndex = !index;
    }
    const overLines = inputs.length === 1 && mapLines(this.#submitter, site, fn, inputs[0], options);
    if (overLines) return overLines;
    return this.#submitter.map(
      site,
      fn,
      inputs.length === 1 ? "item" : "spread",
      options,
      () => chooseSource(inputs),
      inputs,
    );
  }

  starmap(site: CallSite, fn: unknown, tuples: unknown, options: unknown): Job<unknown> {
    checkFunctionIsFirst(fn, [tuples], "starmap");
    return this.#submitter.map(site, fn, "spread", checkMap([tuples], options), () => chooseSource([tuples]), [tuples]);
  }

  mapValues(site: CallSite, fn: unknown, input: unknown, options: unknown): Job<unknown> {
    return mapValues(this.#submitter, site, fn, input, options);
  }

  mapChunks(site: CallSite, fn: unknown, items: unknown, options: unknown): Job<unknown> {
    return mapChunks(this.#submitter, site, fn, items, options);
  }

  postpone(site: CallSite, fn: unknown, args: unknown[]): Job<unknown> {
    const prepared = this.#submitter.ship(site, fn, args.length === 1 ? "item" : "spread", NO_OPTIONS, {
      inputs: args,
    });
    return this.#submitter.post(prepared, args.length === 1 ? args[0] : args);
  }

  /**
   * Taking a call site costs more than the rest of a job, so most jobs of a burst reuse that of an earlier one.
   * Gives undefined when this job needs a site of its own.
   */
  postponeInBurst(fn: unknown, args: unknown[]): Job<unknown> | undefined {
    if (canAffordCallSite()) return undefined;
    const prepared = this.#submitter.shipped(fn, args.length === 1 ? "item" : "spread", args);
    return prepared && this.#submitter.post(prepared, args.length === 1 ? args[0] : args);
  }

  apply(site: CallSite, fn: unknown, args: unknown, given: unknown): Job<unknown> {
    const action = "start a job";
    if (!Array.isArray(args))
      refuse(TypeError, action, "its arguments", "an array", args, "Write apply(fn, [a, b], options)");
    const options = given === undefined ? NO_OPTIONS : checkOptions(action, given as WorkOptions, TASK_RULES);
    return this.#submitter.apply(site, fn, args, options);
  }

  stream(site: CallSite, fn: unknown, args: unknown[]): AsyncIterable<unknown> {
    checkNotRefused(this.#submitter.scheduler.settings.backend, "stream");
    return startStream(this.#submitter, this.#submitter.ship(site, fn, "stream", NO_OPTIONS, { inputs: args }), args);
  }

  broadcast(site: CallSite, fn: unknown, args: unknown[]): Job<unknown> {
    return broadcast(this.#submitter, site, fn, args);
  }
}

function isOptions(value: unknown): boolean {
  return value === undefined || (isPlainObject(value) && !isIterable(value) && !isAsyncIterable(value));
}

function checkMap(inputs: unknown[], given: unknown = {}): WorkOptions {
  checkInputs(inputs);
  const options = checkOptions("map", given as WorkOptions, MAP_RULES);
  const { into, settled } = options;
  if (into !== undefined && settled)
    throw new TypeError("Cannot map with both into and settled, as a typed array holds only numbers. Leave one out");
  const isTooLong = (input: unknown): boolean =>
    (Array.isArray(input) || isTypedArray(input)) && input.length > (into as unknown[]).length;
  if (isTypedArray(into) && inputs.every(isTooLong)) throw tooShort(into.length);
  return options;
}
