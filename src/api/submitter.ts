import { host } from "../../runtime/hosts/host.ts";
import { writeNow } from "../../runtime/hosts/terminal.ts";
import { currentContext } from "../base/call_context.ts";
import { clock } from "../base/clock.ts";
import { PoolClosedError } from "../base/errors.ts";
import type { PoolView } from "../base/events.ts";
import type { JobPromise } from "../base/job.ts";
import { isObject, refuse } from "../base/rules.ts";
import { uniqueId } from "../base/unique_id.ts";
import { isTypedArray } from "../codec/kinds.ts";
import { isLines } from "../engine/input/lines/line_files.ts";
import { isRange } from "../engine/input/range.ts";
import type { Source } from "../engine/input/source.ts";
import type { MappingPromise } from "../engine/output/mapping.ts";
import { Scheduler } from "../engine/scheduler.ts";
import type { Settings } from "../engine/settings.ts";
import { MapWorkload } from "../engine/work/map_workload.ts";
import type { WorkOptions } from "../engine/work/options.ts";
import { checkWorker } from "../engine/work/pinned_queues.ts";
import type { WorkSpec } from "../engine/work/workload.ts";
import type { Surroundings } from "../engine/workers/worker_set.ts";
import { type CallSite, canAffordCallSite } from "../functions/call_site.ts";
import type { Extras } from "../functions/capture.ts";
import { type AnyFunction, sourceOf } from "../functions/marks.ts";
import { FunctionPreparer, type PreparedFunction } from "../functions/prepared_function.ts";
import { isPlainlySelfContained } from "../functions/quick_check.ts";
import { type ProgressOption, trackProgress } from "../monitor/progress.ts";
import { announcePool } from "../monitor/registry.ts";
import type { CallStyle } from "../protocol/messages.ts";
import { checkNotRefused } from "./options/pool_settings.ts";

export const NO_OPTIONS: WorkOptions = Object.freeze({});

/** Turns checked calls into work for one scheduler. A `Pool` is its public face. */
export class Submitter {
  readonly scheduler: Scheduler;
  readonly view: PoolView;
  readonly #around: Surroundings;
  readonly #preparer: FunctionPreparer;
  #lastOptions: WorkOptions = NO_OPTIONS;
  #hasHadCall = false;

  constructor(settings: Settings, name: string | undefined) {
    this.#around = surroundingsFor(settings);
    const scheduler = new Scheduler(settings, this.#around);
    const id = uniqueId("pool");
    this.scheduler = scheduler;
    this.#preparer = new FunctionPreparer(settings.backend.capabilities);
    this.view = {
      id,
      name: name ?? `pool ${id}`,
      backendName: settings.backend.name,
      get size() {
        return scheduler.width;
      },
      get stats() {
        return scheduler.stats;
      },
      listen: (listener) => scheduler.listen(listener),
    };
    void scheduler.ended.then(announcePool(this.view));
  }

  /** `openSource` is called last, so that a call which throws has not touched its inputs. */
  map(
    site: CallSite,
    fn: unknown,
    style: CallStyle,
    options: WorkOptions,
    openSource: () => Source,
    inputs?: readonly unknown[],
  ): MappingPromise<unknown> {
    const spec = this.specOfMap(site, fn, style, options, { inputs });
    return this.start(new MapWorkload(this.scheduler.owner, spec, openSource(), site));
  }

  /** Checks a map's options against this pool, and prepares its function. */
  specOfMap(site: CallSite, fn: unknown, style: CallStyle, given: WorkOptions, extras: Extras): WorkSpec {
    this.#checkAgainstPool(given);
    const concurrency = given.concurrency ?? this.scheduler.settings.concurrencyPerMap;
    const options = withCallerContext({ ...given, concurrency });
    this.#startAhead(fn, options, countOf(extras.inputs?.[0]));
    return { fn: this.ship(site, fn, style, given, extras), options, inherited: this.#around.inherited() };
  }

  start(workload: MapWorkload): MappingPromise<unknown> {
    const { progress } = workload.options;
    if (progress) workload.onEnd(trackProgress(workload, progress as ProgressOption));
    this.scheduler.submit(workload);
    return workload.results.mapping;
  }

  apply(site: CallSite, fn: unknown, args: unknown[], given: WorkOptions): JobPromise<unknown> {
    const { scope, ...rest } = given;
    const { worker } = rest;
    // The scope is not kept with a waiting job, since it holds on to all the variables around it.
    const options = withCallerContext(
      typeof worker === "function" ? { ...rest, worker: worker(0) ?? Number.NaN } : rest,
    );
    this.#checkAgainstPool(options);
    // Jobs with the very same options can share a group, and in a burst they share a call site too.
    if (!isAlike(options, this.#lastOptions)) this.#lastOptions = options;
    const shared = this.#lastOptions;
    const known = scope || canAffordCallSite() ? undefined : this.shipped(fn, "spread", args);
    return this.post(known ?? this.ship(site, fn, "spread", given, { inputs: args }), args, shared);
  }

  ship(site: CallSite, fn: unknown, style: CallStyle, options = NO_OPTIONS, more?: Extras): PreparedFunction {
    if (typeof fn !== "function") refuse(TypeError, "start work", "the first argument", "the function to run", fn);
    this.#startAhead(fn, options, 1);
    const { scope, args, defaults, wantsIndex } = options;
    const extras = { scope, args: args as unknown[] | undefined, defaults, wantsIndex, ...more };
    return this.#preparer.ship(fn as AnyFunction, extras, style, site);
  }

  /** What an earlier call prepared for this function with no options, if it still serves. */
  shipped(fn: unknown, style: CallStyle, inputs?: readonly unknown[]): PreparedFunction | undefined {
    return typeof fn === "function" ? this.#preparer.cached(fn as AnyFunction, style, inputs) : undefined;
  }

  /** Posts one background job. */
  post(fn: PreparedFunction, item: unknown, options: WorkOptions = NO_OPTIONS): JobPromise<unknown> {
    return this.scheduler.post({ fn, options, inherited: this.#around.inherited() }, item, fn.site);
  }

  async close(what = "the pool is closed. Make a new Pool"): Promise<unknown[]> {
    await this.scheduler.close(() => new PoolClosedError(`Cannot start work as ${what}`));
    return this.scheduler.exitResults();
  }

  /** If the first function needs the parser, it takes about as long to prepare as a worker takes to start. */
  #startAhead(fn: unknown, { worker, concurrency = Number.POSITIVE_INFINITY }: WorkOptions, items: number): void {
    if (this.#hasHadCall || typeof fn !== "function") return;
    this.#hasHadCall = true;
    if (worker === undefined && !isPlainlySelfContained(sourceOf(fn)))
      this.scheduler.startAhead(Math.min(items, concurrency));
  }

  #checkAgainstPool(options: WorkOptions): void {
    const { settings, width } = this.scheduler;
    if (settings.backend.capabilities.refuses) {
      for (const [name, value] of Object.entries(options))
        if (value !== undefined) checkNotRefused(settings.backend, name);
    }
    if (typeof options.worker === "number") checkWorker(options.worker, width);
  }
}

/** How many items an input has, as far as that can be seen without reading it. */
function countOf(input: unknown): number {
  if (Array.isArray(input) || isTypedArray(input) || isRange(input)) return input.length;
  return isLines(input) ? Number.POSITIVE_INFINITY : 1;
}

function surroundingsFor({ backend: { capabilities } }: Settings): Surroundings {
  return {
    clock,
    // On one core, the side that spins only keeps the other from running.
    maySpin: capabilities.isolated && host.cores() > 1 && host.env("ALLCORES_SPIN") !== "0",
    inherited: capabilities.inherits ? () => host.inherited() : () => undefined,
    warn: (message, error) => host.write("stderr", `allcores: ${message}\n${host.inspect(error)}\n`),
    print: writeNow,
  };
}

/** Copies `retry`, which the user may change later, and makes the callbacks run in the context of this call. */
function withCallerContext(options: WorkOptions): WorkOptions {
  const { worker, retry } = options;
  if (typeof worker !== "function" && typeof retry !== "object") return options;
  const bind = <A, R>(callback: (argument: A) => R): ((argument: A) => R) => {
    const inContext = currentContext();
    return (argument) => inContext(() => callback(argument));
  };
  const bound = { ...options };
  if (typeof worker === "function") bound.worker = bind(worker);
  if (typeof retry === "object") bound.retry = { ...retry, isRetriable: retry.isRetriable && bind(retry.isRetriable) };
  return bound;
}

/** Whether two sets of options have the same values. A signal must be the very same one. */
function isAlike(a: object, b: object): boolean {
  const entries = Object.entries(a);
  const isSame = ([key, value]: [string, unknown]): boolean => {
    const other: unknown = Reflect.get(b, key);
    return value === other || (key === "retry" && isObject(value) && isObject(other) && isAlike(value, other));
  };
  return a === b || (entries.length === Object.keys(b).length && entries.every(isSame));
}
