import { configure, defaultPool, type PoolOptions } from "../../../mod.ts";
import type { CaseContext } from "../harness.ts";
import type { BackendName } from "./runtime.ts";

/** Puts the top-level functions on the backend under test, until the case ends. */
export function useDefaultPool({ backend, defer }: CaseContext, options?: PoolOptions): void {
  configure({ workers: 2, ...options, backend: backend as BackendName });
  const pool = defaultPool();
  defer(async () => {
    await pool.terminate();
    configure({});
  });
}
