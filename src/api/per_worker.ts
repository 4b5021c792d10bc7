/**
 * Gives `make()`. A worker that needs the value calls `make` itself, once.
 *
 * @example
 * ```ts
 * import { perWorker } from "allcores";
 *
 * const format = perWorker(() => new Intl.NumberFormat("en"));
 * console.log(format.format(1234)); // 1,234
 * ```
 */
export function perWorker<T>(make: () => T): T {
  return make();
}
