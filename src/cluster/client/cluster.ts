import type { Backend } from "../../../runtime/adapter.ts";
import { readOptions } from "./options.ts";
import { PoolSession } from "./pool_session.ts";

/**
 * Where a cluster is, and how to be let in.
 *
 * @example
 * ```ts
 * import type { ClusterOptions } from "allcores/cluster";
 *
 * const options: ClusterOptions = { redis: "redis://127.0.0.1:6379", queue: "render" };
 * ```
 */
export interface ClusterOptions {
  /** `redis://user:password@host:port/db`, or `rediss://` for TLS. Redis 6.2 or later. */
  redis: string;
  /** Signs every job and result. Whoever has it can run code on the workers. Default: `ALLCORES_SECRET`. */
  secret?: string | undefined;
  /** The workers to use: those started with this `--queue`. Default: `"default"`. */
  queue?: string | undefined;
  /** The folder here that a worker's working folder stands for, when it loads a module. Default: the working folder. */
  root?: string | URL | undefined;
}

const NO_FIXED_WORKER = "a chunk runs on whichever core in the cluster is free";
const NOT_OURS = "the workers belong to the cluster, not to this pool";

/** By option or method, why it cannot work here. */
const REFUSED: Record<string, string> = {
  worker: `${NO_FIXED_WORKER}. Leave it out`,
  broadcast: `${NO_FIXED_WORKER}, and machines come and go. Use init, which runs on each before its first item`,
  exit: `${NOT_OURS}, and may leave at any time. Return what you need from the tasks`,
  exitTimeout: `${NOT_OURS}, so there is no exit hook. Leave it out`,
  recycleAfter: `${NOT_OURS}. Use maxMemoryMb to bound a leak`,
  idleTimeout: `${NOT_OURS}. They let go of its processes when it closes`,
  workers: `${NOT_OURS}, which uses them all. To run fewer items at once, give a map concurrency`,
  leaveFree: `${NOT_OURS}. Start them with "allcores worker --workers N"`,
  cpuIds: `${NOT_OURS}. Start them under taskset`,
};

/**
 * A backend that runs a pool's work on every machine where `allcores worker` serves the same Redis, queue and secret.
 * It connects when the pool first has work, and needs the packages bullmq and ioredis. Make one for each pool.
 *
 * @example
 * ```ts
 * import { Pool } from "allcores";
 * import { cluster } from "allcores/cluster";
 *
 * // On each machine: ALLCORES_SECRET=… npx allcores worker --redis redis://10.0.0.5 --queue render
 * const pool = new Pool({ backend: cluster({ redis: "redis://10.0.0.5", queue: "render" }) });
 * const squares = await pool.map((x) => x ** 2, [1, 2, 3]);
 * await pool.close();
 * ```
 */
export function cluster(options: ClusterOptions): Backend {
  const { config, root } = readOptions(options);
  let session: PoolSession | undefined;
  return {
    name: "cluster",
    capabilities: {
      isolated: true,
      sharedMemory: false,
      env: true,
      cpuIds: false,
      maxMemoryMb: true,
      refuses: REFUSED,
    },
    get chunkMs() {
      return session?.chunkDuration.chunkMs;
    },
    start: (spec, events) => (session as PoolSession).startWorker(spec, events),
    attach(pool) {
      if (session?.isOpen) throw new TypeError("Cannot give one cluster() to two open pools. Call cluster() for each");
      session = new PoolSession(config, root, pool);
      return session;
    },
  };
}
