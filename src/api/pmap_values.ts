import type { Job } from "../base/job.ts";
import { CallSite } from "../functions/call_site.ts";
import { defaultCalls } from "./default_pool.ts";
import type { TaskContext, ValuesOptions } from "./options/types.ts";
import type { MapParams, Outcome, Task, ValueAndKey, WithDefaults } from "./task_types.ts";

/**
 * Maps the values of an object or a Map, and gives one with the same keys in the same order.
 *
 * @example
 * ```ts
 * import { pmapValues } from "allcores";
 *
 * await pmapValues((value, key) => `${key}=${value}`, { a: 1, b: 2 }); // { a: "a=1", b: "b=2" }
 * ```
 */
export function pmapValues<
  Key,
  Value,
  R,
  Args extends unknown[] = [],
  Defaults extends object = never,
  IsSettled extends boolean = false,
  HasIndex extends boolean = false,
>(
  fn: Task<TaskContext, MapParams<[value: WithDefaults<Value, Defaults>, key: Key], Args, HasIndex>, R>,
  map: ReadonlyMap<Key, Value>,
  options?: ValuesOptions<Args, Defaults, IsSettled, HasIndex>,
): Job<Map<NoInfer<Key>, Outcome<R, NoInfer<IsSettled>>>>;
/** Maps the values of an object, and gives one with the same keys in the same order. */
export function pmapValues<
  Shape extends object,
  R,
  Args extends unknown[] = [],
  Defaults extends object = never,
  IsSettled extends boolean = false,
  HasIndex extends boolean = false,
>(
  fn: Task<TaskContext, MapParams<ValueAndKey<Shape, Defaults>, Args, HasIndex>, R>,
  record: Shape,
  options?: ValuesOptions<Args, Defaults, IsSettled, HasIndex>,
): NoInfer<Job<{ -readonly [K in keyof Shape]: Outcome<R, IsSettled> }>>;
export function pmapValues(fn: unknown, input: unknown, options?: unknown): Job<unknown> {
  return defaultCalls().mapValues(new CallSite(pmapValues), fn, input, options);
}
