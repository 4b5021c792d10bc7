/**
 * The same pool on many machines, over BullMQ and Redis. Start `allcores worker --redis URL` on each.
 *
 * @example
 * ```ts
 * import { Pool } from "allcores";
 * import { cluster } from "allcores/cluster";
 *
 * const pool = new Pool({ backend: cluster({ redis: "redis://127.0.0.1:6379" }) });
 * console.log(await pool.map((x) => x ** 2, [1, 2, 3]));
 * await pool.close();
 * ```
 *
 * @module
 */
export { cluster } from "./src/cluster/client/cluster.ts";
export type { ClusterOptions } from "./src/cluster/client/options.ts";
