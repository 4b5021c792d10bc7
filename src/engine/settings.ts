import type { Backend } from "../../runtime/adapter.ts";
import type { Batch } from "../codec/batch.ts";
import type { PreparedFunction } from "../functions/prepared_function.ts";

/** A pool's options, checked and with their defaults. `PoolOptions` explains those that have no comment here. */
export interface Settings {
  backend: Backend;
  workers: number;
  minWorkers: number;
  maxQueued: number;
  concurrencyPerWorker: number;
  /** The `concurrency` of a map that gives none. */
  concurrencyPerMap: number | undefined;
  shared: Batch;
  init: PreparedFunction | undefined;
  exit: PreparedFunction | undefined;
  initTimeout?: number;
  exitTimeout?: number;
  idleTimeout?: number;
  recycleAfter: number;
  rerunAfterCrash: boolean;
  rateLimit?: { count: number; interval: number };
  cpuIds?: (number | number[])[];
  env?: Record<string, string>;
  maxMemoryMb?: number;
  /** Workers start with the pool, and not when work first needs them. */
  isEager: boolean;
  /** For an actor, whose state a new worker would not have: the death of its worker ends the pool. */
  terminateOnCrash: boolean;
}
