import type { Backend } from "../../runtime/adapter.ts";
import type { PoolOptions } from "../api/options/types.ts";
import type { Batch } from "../codec/batch.ts";
import type { PreparedFunction } from "../functions/prepared_function.ts";

/** A pool's options, checked and with their defaults. */
export interface Settings
  extends Pick<
    PoolOptions,
    "initTimeout" | "exitTimeout" | "idleTimeout" | "rateLimit" | "cpuIds" | "env" | "maxMemoryMb"
  > {
  backend: Backend;
  workers: number;
  concurrencyPerWorker: number;
  /** The `concurrency` of a map that gives none. */
  concurrencyPerMap: number | undefined;
  shared: Batch;
  init: PreparedFunction | undefined;
  exit: PreparedFunction | undefined;
  recycleAfter: number;
  rerunAfterCrash: boolean;
  /** Workers start with the pool, and not when work first needs them. */
  isEager: boolean;
  /** For an actor, whose state a new worker would not have: the death of its worker ends the pool. */
  terminateOnCrash: boolean;
}
