import { CallSite } from "../functions/call_site.ts";
import { defaultCalls } from "./default_pool.ts";
import type { TaskContext } from "./options/types.ts";
import type { GeneratorTask } from "./task_types.ts";

/**
 * Starts a generator in a worker, and gives its values as they come. It runs a bounded way ahead of the loop that
 * reads it. Leaving that loop runs the generator's `finally`.
 *
 * @example
 * ```ts
 * import { stream } from "allcores";
 *
 * function* powers(base: number) {
 *   for (let power = 1; ; power *= base) yield power;
 * }
 * for await (const power of stream(powers, 2)) {
 *   if (power > 4) break;
 *   console.log(power); // 1, then 2, then 4
 * }
 * ```
 */
export function stream<Args extends unknown[], Y>(
  fn: GeneratorTask<TaskContext, Args, Y>,
  ...args: Args
): AsyncIterable<Awaited<Y>> {
  return defaultCalls().stream(new CallSite(stream), fn, args) as AsyncIterable<Awaited<Y>>;
}
