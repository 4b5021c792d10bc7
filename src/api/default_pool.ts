import { host } from "../../runtime/hosts/host.ts";
import { CallSite } from "../functions/call_site.ts";
import type { PoolOptions } from "./options/types.ts";
import { makeDefaultPool, type Pool } from "./pool.ts";
import type { Submitter } from "./submitter.ts";

let current: [Pool, Submitter] | undefined;
let lastConfigured: [PoolOptions, CallSite] | undefined;

/** One that has been closed is made anew, as it was last configured. */
function openDefault(): [Pool, Submitter] {
  if (!current || current[1].scheduler.refusal)
    current = makeDefaultPool(...(lastConfigured ?? [{}, new CallSite(openDefault)]));
  return current;
}

/** The built-in backend that `configure` last named, if any. */
export function configuredBackend(): PoolOptions["backend"] {
  const backend = lastConfigured?.[0].backend;
  return typeof backend === "string" ? backend : undefined;
}

export function defaultSubmitter(): Submitter {
  return openDefault()[1];
}

/**
 * The pool that the top-level functions use. Its workers start when work first needs them.
 *
 * @example
 * ```ts
 * import { defaultPool, pmap } from "allcores";
 *
 * await pmap((x) => x + 1, [1, 2, 3]);
 * console.log(defaultPool().stats.completed); // 3
 * ```
 */
export function defaultPool(): Pool {
  return openDefault()[0];
}

/**
 * Makes a new default pool. The old one finishes its work and closes.
 *
 * @example
 * ```ts
 * import { configure, pmap } from "allcores";
 *
 * configure({ leaveFree: 1 });
 * await pmap((x) => x + 1, [1, 2, 3]);
 * ```
 */
export function configure<State, Shared>(options: PoolOptions<State, Shared>): void {
  const old = current?.[0];
  const site = new CallSite(configure);
  current = makeDefaultPool(options as PoolOptions, site);
  lastConfigured = [{ ...options } as PoolOptions, site];
  old
    ?.close()
    .catch((error) => host.write("stderr", `allcores: exit failed in the old default pool.\n${host.inspect(error)}\n`));
}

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
