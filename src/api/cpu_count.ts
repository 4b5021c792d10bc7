import { host } from "../../runtime/hosts/host.ts";

/**
 * How many cores this process may use, given its affinity and its container's quota.
 *
 * @example
 * ```ts
 * import { cpuCount, Pool } from "allcores";
 *
 * await new Pool({ workers: Math.ceil(cpuCount() / 2) }).close();
 * ```
 */
export function cpuCount(): number {
  return host.cores();
}
