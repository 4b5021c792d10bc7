/**
 * The cluster, for ALLCORES_TEST_BACKEND_MODULE. ALLCORES_TEST_CLUSTER_RUNTIMES lists the workers' runtimes, such as
 * "bun,deno". A pool of N workers gets a queue to itself with N one-core `allcores worker`s, of those runtimes by turns.
 */
import process from "node:process";
import { cluster } from "../../cluster.ts";
import { Pool } from "../../mod.ts";
import type { Target } from "../conformance/harness.ts";
import type { Child, Runtime } from "./support/child.ts";
import { RedisServer } from "./support/redis_server.ts";
import { SECRET, spawnWorker } from "./support/workers.ts";

interface Fleet {
  queue: string;
  workers: Child[];
  isTaken: boolean;
}

const runtimes = (process.env.ALLCORES_TEST_CLUSTER_RUNTIMES ?? "node").split(",") as Runtime[];
const fleets: Fleet[] = [];
let redis: RedisServer;
let spawned = 0;

function freeFleet(size: number): Fleet {
  const free = fleets.find(({ workers, isTaken }) => workers.length === size && !isTaken);
  if (free) return free;
  const queue = `fleet-${fleets.length}`;
  const spawnOne = () => spawnWorker(redis.url, queue, { runtime: runtimes[spawned++ % runtimes.length] });
  fleets.push({ queue, workers: Array.from({ length: size }, spawnOne), isTaken: false });
  return fleets[fleets.length - 1];
}

const target: Target = {
  name: "cluster",
  capabilities: ["isolation", "cancelBusyLoop", "env", "maxMemoryMb"],
  async setUp() {
    redis = await RedisServer.start();
  },
  makePool({ workers, ...options }, wrap = (backend) => backend) {
    const fleet = freeFleet(workers as number);
    const pool = new Pool({
      ...options,
      backend: wrap(cluster({ redis: redis.url, secret: SECRET, queue: fleet.queue })),
    });
    const terminate = pool.terminate.bind(pool);
    fleet.isTaken = true;
    let release = () => {
      fleet.isTaken = false;
      release = () => {};
    };
    pool.terminate = () => terminate().finally(() => release());
    return pool;
  },
  async tearDown() {
    await Promise.all(fleets.splice(0).flatMap(({ workers }) => workers.map((worker) => worker.signal())));
    await redis?.stop();
  },
};

export default target;
