import { entry, postponeEntry } from "./calls/entry.ts";
import * as jobs from "./calls/jobs.ts";
import { defaultSubmitter } from "./default_pool.ts";
import type { TaskContext } from "./options/types.ts";
import type { ApplyFunction, PostponeFunction } from "./signatures.ts";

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
export const postpone: PostponeFunction<TaskContext> = postponeEntry(defaultSubmitter);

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
export const apply: ApplyFunction<TaskContext> = entry(defaultSubmitter, jobs.apply);
