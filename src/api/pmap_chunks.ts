import type { Job } from "../base/job.ts";
import { CallSite } from "../functions/call_site.ts";
import { defaultCalls } from "./default_pool.ts";
import type { ChunksOptions, TaskContext } from "./options/types.ts";
import type { ChunksResult, IntoOption, MapParams, Sliceable, SliceOf, Task } from "./task_types.ts";

/**
 * Cuts an array or a typed array into slices, calls `fn(slice, offset)` on each, and joins what they give.
 *
 * @example
 * ```ts
 * import { pmapChunks } from "allcores";
 *
 * await pmapChunks((slice) => slice.map(Math.sqrt), new Float64Array([1, 4, 9])); // Float64Array [1, 2, 3]
 * ```
 */
export function pmapChunks<
  Items extends Sliceable,
  R extends Sliceable | PromiseLike<Sliceable>,
  Args extends unknown[] = [],
  Into extends IntoOption = undefined,
>(
  fn: Task<TaskContext, MapParams<[slice: SliceOf<Items>, offset: number], Args>, R>,
  items: Items,
  options?: ChunksOptions<Args, Into>,
): ChunksResult<R, Into>;
export function pmapChunks(fn: unknown, items: unknown, options?: unknown): Job<unknown> {
  return defaultCalls().mapChunks(new CallSite(pmapChunks), fn, items, options);
}
