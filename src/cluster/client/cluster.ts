import type { Backend } from "../../../runtime/adapter.ts";
import { type ClusterOptions, readOptions } from "./options.ts";
import { PoolSession } from "./pool_session.ts";

const NO_FIXED_WORKER = "a chunk runs on whichever core in the cluster is free";
const NOT_OURS = "the workers belong to the cluster, not to this pool";

/** The options and methods that a cluster cannot honour, each with the reason. */
const REFUSED: Record<string, string> = {
  worker: `${NO_FIXED_WORKER}. Leave it out`,
  broadcast: `${NO_FIXED_WORKER}, and machines come and go. Use init, which runs on each before its first item`,
  exit: `${NOT_OURS}, and may leave at any time. Return what you need from the tasks`,
  exitTimeout: `${NOT_OURS}, so there is no exit hook. Leave it out`,
  recycleAfter: `${NOT_OURS}. Use maxMemoryMb to bound a leak`,
  idleTimeout: `${NOT_OURS}. They end its processes when it closes`,
  minWorkers: `${NOT_OURS}. They keep its processes until it closes`,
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
      return session?.chunkMs;
    },
    start: (spec, events) => (session as PoolSession).startWorker(spec, events),
    attach(pool) {
      if (session?.isOpen) throw new TypeError("Cannot give one cluster() to two open pools. Call cluster() for each");
      session = new PoolSession(config, root, pool);
      return session;
    },
  };
}
