import { ASYNC_DISPOSE } from "../base/dispose.ts";
import type { PoolStats } from "../base/events.ts";
import { CallSite } from "../functions/call_site.ts";
import { type Insights, InsightsRecorder } from "../monitor/insights.ts";
import { entry, postponeEntry } from "./calls/entry.ts";
import { apply, broadcast } from "./calls/jobs.ts";
import { map, starmap } from "./calls/map.ts";
import { mapChunks } from "./calls/map_chunks.ts";
import { mapValues } from "./calls/map_values.ts";
import { poolSettings } from "./options/pool_settings.ts";
import type { PoolOptions, StateOf, TaskContext } from "./options/types.ts";
import type {
  ApplyFunction,
  BroadcastFunction,
  MapChunksFunction,
  MapFunction,
  MapValuesFunction,
  PostponeFunction,
  StarmapFunction,
} from "./signatures.ts";
import { Submitter } from "./submitter.ts";

const submitters = new WeakMap<object, Submitter>();
/** Set while the default pool is being made, which the public constructor has no parameter for. */
let defaultPoolSite: CallSite | undefined;

/**
 * Workers of your own, with their own settings. They start at once; an idle pool does not keep the program alive.
 *
 * @example
 * ```ts
 * import { Pool } from "allcores";
 *
 * const pool = new Pool({ workers: 2, init: () => ({ calls: 0 }), exit() { return this.state.calls; } });
 * await pool.map(function (x) { this.state.calls++; return x * 2; }, [1, 2, 3]); // [2, 4, 6]
 * console.log(await pool.close()); // what each worker's exit gave
 * ```
 */
export class Pool<State = unknown, Shared = unknown, Exit = unknown> implements AsyncDisposable {
  readonly #submitter: Submitter;
  readonly #recorder: InsightsRecorder | undefined;
  readonly #submitterOf = (): Submitter => this.#submitter;

  /** As `pmap`, on this pool. */
  readonly map: MapFunction<TaskContext<StateOf<State>, Shared>> = entry(this.#submitterOf, map);
  /** As `starmap`, on this pool. */
  readonly starmap: StarmapFunction<TaskContext<StateOf<State>, Shared>> = entry(this.#submitterOf, starmap);
  /** As `pmapValues`, on this pool. */
  readonly mapValues: MapValuesFunction<TaskContext<StateOf<State>, Shared>> = entry(this.#submitterOf, mapValues);
  /** As `pmapChunks`, on this pool. */
  readonly mapChunks: MapChunksFunction<TaskContext<StateOf<State>, Shared>> = entry(this.#submitterOf, mapChunks);
  /** As `postpone`, on this pool. */
  readonly postpone: PostponeFunction<TaskContext<StateOf<State>, Shared>> = postponeEntry(this.#submitterOf);
  /** As `apply`, on this pool. */
  readonly apply: ApplyFunction<TaskContext<StateOf<State>, Shared>> = entry(this.#submitterOf, apply);
  /** Runs a function once on every worker, and gives the results by worker id. */
  readonly broadcast: BroadcastFunction<TaskContext<StateOf<State>, Shared>> = entry(this.#submitterOf, broadcast);
  /** Closes the pool at the end of an `await using` block. */
  declare readonly [Symbol.asyncDispose]: () => Promise<void>;

  /** Throws for an option that is unknown, has a bad value, or that the backend cannot honour. */
  constructor(options: PoolOptions<State, Shared, Exit> = {}) {
    const isDefault = defaultPoolSite !== undefined;
    const site = defaultPoolSite ?? new CallSite(new.target as unknown as () => void);
    defaultPoolSite = undefined;
    this.#submitter = new Submitter(
      poolSettings(options as PoolOptions, site, isDefault),
      options.name ?? (isDefault ? "default" : undefined),
    );
    if (options.insights) this.#recorder = new InsightsRecorder(this.#submitter.view);
    submitters.set(this, this.#submitter);
    Object.defineProperty(this, ASYNC_DISPOSE, { value: async (): Promise<void> => void (await this.close()) });
  }

  /** Workers, and items by state, now. */
  get stats(): PoolStats {
    return this.#submitter.scheduler.stats;
  }

  /** Starts no more items until `resume`. Those that are running finish. */
  pause(): void {
    this.#submitter.scheduler.pause();
  }

  /** Undoes `pause`. */
  resume(): void {
    this.#submitter.scheduler.resume();
  }

  /** Resolves when nothing is running or waiting to run. */
  onIdle(): Promise<void> {
    return this.#submitter.scheduler.onIdle();
  }

  /** Where the pool's time has gone. It needs `insights: true`. */
  insights(): Insights {
    if (this.#recorder) return this.#recorder.snapshot();
    throw new TypeError("Cannot give insights as this pool does not record them. Make it with { insights: true }");
  }

  /** Refuses new work, finishes the rest, runs `exit` on each worker and gives what that returned. */
  close(): Promise<Exit[]> {
    return this.#submitter.close() as Promise<Exit[]>;
  }

  /** Stops now. Unfinished jobs reject with `PoolClosedError`, and `exit` does not run. */
  terminate(): Promise<void> {
    return this.#submitter.scheduler.terminate();
  }
}

/** A pool whose workers start only when work needs them. */
export function makeDefaultPool(options: PoolOptions, site: CallSite): [Pool, Submitter] {
  defaultPoolSite = site;
  const pool = new Pool(options);
  return [pool, submitters.get(pool) as Submitter];
}
