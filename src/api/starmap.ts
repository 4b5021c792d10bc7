import type { Job } from "../base/job.ts";
import { CallSite } from "../functions/call_site.ts";
import { defaultCalls } from "./default_pool.ts";
import type { MapOptions, TaskContext } from "./options/types.ts";
import type { Input, IntoOption, MapParams, MapResult, Task } from "./task_types.ts";

/**
 * As `pmap`, with each item spread into the function's arguments.
 *
 * @example
 * ```ts
 * import { starmap } from "allcores";
 *
 * await starmap((text, times) => text.repeat(times), [["a", 2], ["b", 3]]); // ["aa", "bbb"]
 * ```
 */
export function starmap<
  Tuple extends unknown[] | [],
  R,
  Args extends unknown[] = [],
  IsSettled extends boolean = false,
  Into extends IntoOption = undefined,
  HasIndex extends boolean = false,
>(
  fn: Task<TaskContext, MapParams<Tuple, Args, HasIndex>, R>,
  tuples: Input<Tuple | Readonly<Tuple>>,
  options?: MapOptions<Args, object, IsSettled, Into, HasIndex>,
): MapResult<R, IsSettled, Into>;
export function starmap(fn: unknown, tuples: unknown, options?: unknown): Job<unknown> {
  return defaultCalls().starmap(new CallSite(starmap), fn, tuples, options);
}
