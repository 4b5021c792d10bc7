import { PoolClosedError } from "../base/errors.ts";
import type { PoolView } from "../base/events.ts";
import type { JobPromise } from "../base/job.ts";
import { refuse } from "../base/rules.ts";
import { uniqueId } from "../base/unique_id.ts";
import type { Source } from "../engine/input/source.ts";
import type { MappingPromise } from "../engine/output/mapping.ts";
import { Scheduler } from "../engine/scheduler.ts";
import type { Settings } from "../engine/settings.ts";
import { JobGroup } from "../engine/work/job_group.ts";
import { MapWorkload } from "../engine/work/map_workload.ts";
import { checkWorker } from "../engine/work/pinned_queues.ts";
import type { AnyMapOptions } from "../engine/work/workload.ts";
import type { CallSite } from "../functions/call_site.ts";
import type { AnyFunction } from "../functions/marks.ts";
import { FunctionPreparer, type PreparedFunction } from "../functions/prepared_function.ts";
import { announcePool } from "../monitor/registry.ts";
import type { CallStyle } from "../protocol/messages.ts";
import { checkNotRefused } from "./options/pool_settings.ts";

export const NO_OPTIONS: AnyMapOptions = Object.freeze({});

/** Turns checked calls into tasks for one scheduler. A `Pool` is its public face. */
export class Submitter {
  readonly scheduler: Scheduler;
  readonly view: PoolView;
  readonly #shipper: FunctionPreparer;
  /** The group that the next job joins, if it is of the same function and has no options either. */
  #openGroup: JobGroup | undefined;

  constructor(settings: Settings, name: string | undefined) {
    const scheduler = new Scheduler(settings);
    const id = uniqueId("pool");
    this.scheduler = scheduler;
    this.#shipper = new FunctionPreparer(settings.backend.capabilities);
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
    options: AnyMapOptions,
    openSource: () => Source,
  ): MappingPromise<unknown> {
    this.#checkAgainstPool(options);
    const routine = this.ship(site, fn, style, options);
    const concurrency = options.concurrency ?? this.scheduler.settings.concurrencyPerMap;
    const limited = concurrency === options.concurrency ? options : { ...options, concurrency };
    const task = new MapWorkload(this.scheduler, routine, limited, openSource(), site);
    this.scheduler.submit(task);
    return task.mapping;
  }

  apply(site: CallSite, fn: unknown, args: unknown[], options: AnyMapOptions): JobPromise<unknown> {
    const { worker } = options;
    const resolved = typeof worker === "function" ? { ...options, worker: worker(0) ?? Number.NaN } : options;
    this.#checkAgainstPool(resolved);
    return this.post(this.ship(site, fn, "spread", options), args, resolved);
  }

  ship(
    site: CallSite,
    fn: unknown,
    style: CallStyle,
    { scope, args, defaults }: AnyMapOptions = NO_OPTIONS,
  ): PreparedFunction {
    if (typeof fn !== "function") refuse(TypeError, "start work", "the first argument", "the function to run", fn);
    return this.#shipper.ship(fn as AnyFunction, { scope, args: args as unknown[] | undefined, defaults }, style, site);
  }

  /** The routine of an earlier call with this function and no options, if it still serves. */
  shipped(fn: unknown, style: CallStyle): PreparedFunction | undefined {
    return typeof fn === "function" ? this.#shipper.cached(fn as AnyFunction, style) : undefined;
  }

  /** Posts one background job. */
  post(routine: PreparedFunction, item: unknown, options: AnyMapOptions = NO_OPTIONS): JobPromise<unknown> {
    const { scheduler } = this;
    const open = this.#openGroup;
    if (open?.routine === routine && open.options === options && open.hasRoom && !scheduler.refusal) {
      const job = open.add(item, routine.site);
      scheduler.grew(open);
      return job;
    }
    open?.seal();
    const group = new JobGroup(scheduler, routine, options);
    const job = group.add(item, routine.site);
    this.#openGroup = group;
    scheduler.submit(group);
    return job;
  }

  async close(what = "the pool is closed. Make a new Pool"): Promise<unknown[]> {
    await this.scheduler.close(() => new PoolClosedError(`Cannot start work as ${what}`));
    return this.scheduler.crew.exitResults();
  }

  #checkAgainstPool(options: AnyMapOptions): void {
    const { settings, width } = this.scheduler;
    if (settings.backend.capabilities.refuses) {
      for (const [name, value] of Object.entries(options))
        if (value !== undefined) checkNotRefused(settings.backend, name);
    }
    if (typeof options.worker === "number") checkWorker(options.worker, width);
  }
}
