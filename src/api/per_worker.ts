import { A_FUNCTION } from "../base/rules.ts";
import { CallSite } from "../functions/call_site.ts";
import { marks, type PerWorkerMark, sourceOf } from "../functions/marks.ts";
import { isPlainData } from "../functions/plain_data.ts";

/**
 * Gives `make()`. A worker that needs the value calls `make` itself, once. Use it for what cannot be copied, such as a
 * schema or a connection, and around a statement that sets up a package.
 *
 * @example
 * ```ts
 * import { perWorker, pmap } from "allcores";
 *
 * const format = perWorker(() => new Intl.NumberFormat("en"));
 * await pmap((n) => format.format(n), [1234]); // ["1,234"]
 * ```
 */
export function perWorker<T>(make: () => T): T {
  A_FUNCTION(make, "its argument", "make a perWorker value");
  const mark: PerWorkerMark = { make, key: crypto.randomUUID(), site: new CallSite(perWorker) };
  const value = make();
  marks.makers.set(`${JSON.stringify(marks.built.get(make))} ${mark.site.place()} ${sourceOf(make)}`, mark);
  markValue(value, mark);
  return value;
}

/** Lets the value be passed or listed too. Plain data needs no mark, as it is copied like any other. */
function markValue(value: unknown, mark: PerWorkerMark): void {
  if (Object(value) === value && !marks.perWorker.has(value as object) && !isPlainData(value))
    marks.perWorker.set(value as object, mark);
}
