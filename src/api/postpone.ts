import type { Job } from "../base/job.ts";
import { CallSite } from "../functions/call_site.ts";
import { defaultCalls } from "./default_pool.ts";
import type { TaskContext } from "./options/types.ts";
import type { Given, Task } from "./task_types.ts";

/**
 * Starts `fn(...args)` in the background, now. The arguments are copied at the call.
 *
 * @example
 * ```ts
 * import { postpone } from "allcores";
 *
 * const job = postpone((a, b) => a * b, 6, 7);
 * console.log(await job.wait({ timeout: 5000 })); // 42
 * ```
 */
export function postpone<Args extends unknown[], R>(
  fn: (this: TaskContext, ...args: Args) => R,
  ...args: Args
): Job<Awaited<R>>;
/** The same for a class, which is constructed, or for a function that ignores some arguments. */
export function postpone<Args extends unknown[], R>(
  fn: Task<TaskContext, Given<Args>, R>,
  ...args: Args
): Job<Awaited<R>>;
export function postpone(fn: unknown, ...args: unknown[]): Job<unknown> {
  const calls = defaultCalls();
  return calls.postponeInBurst(fn, args) ?? calls.postpone(new CallSite(postpone), fn, args);
}
