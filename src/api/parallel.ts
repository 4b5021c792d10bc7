import { CallSite } from "../functions/call_site.ts";
import { defaultPipeline } from "./default_pool.ts";
import type { Pipeline, PipelineOptions } from "./pipeline.ts";

/**
 * Starts a pipeline over any iterable, a `range` or `lines`. Its steps run in the workers, and only the answer comes back.
 *
 * @example
 * ```ts
 * import { parallel, range } from "allcores";
 *
 * await parallel(range(1000)).filter((n) => n % 3 === 0).sum(); // 166833
 * ```
 */
export function parallel<T>(input: Iterable<T> | AsyncIterable<T>, options?: PipelineOptions): Pipeline<T> {
  return defaultPipeline(new CallSite(parallel), input, options);
}
