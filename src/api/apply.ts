import type { Job } from "../base/job.ts";
import { CallSite } from "../functions/call_site.ts";
import { defaultCalls } from "./default_pool.ts";
import type { TaskContext, TaskOptions } from "./options/types.ts";
import type { Task } from "./task_types.ts";

/**
 * As `postpone`, with options.
 *
 * @example
 * ```ts
 * import { apply } from "allcores";
 *
 * await apply((a, b) => a * b, [6, 7], { timeout: 1000, retry: 3 }); // 42
 * ```
 */
export function apply<Args extends unknown[], R>(
  fn: Task<TaskContext, Args, R>,
  args: readonly [...Args],
  options?: TaskOptions,
): Job<Awaited<R>> {
  return defaultCalls().apply(new CallSite(apply), fn, args, options) as Job<Awaited<R>>;
}
