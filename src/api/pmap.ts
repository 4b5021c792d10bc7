import type { Job } from "../base/job.ts";
import type { Mapping } from "../engine/output/mapping.ts";
import { CallSite } from "../functions/call_site.ts";
import { defaultCalls } from "./default_pool.ts";
import type { MapOptions, TaskContext } from "./options/types.ts";
import type {
  AnyClass,
  FourOrMore,
  IndexHint,
  Input,
  Inputs,
  IntoOption,
  ItemOf,
  MapParams,
  MapResult,
  OnlyIf,
  Task,
  TaskFunction,
  WithDefaults,
} from "./task_types.ts";

/**
 * Maps a function over one or more inputs on every core. Await the result for an array, or iterate it to stream.
 *
 * @example
 * ```ts
 * import { pmap } from "allcores";
 *
 * await pmap((x) => x ** 2, [1, 2, 3]); // [1, 4, 9]
 * await pmap((a, b) => a + b, [1, 2], [60, 70, 80]); // [61, 72]
 * const k = 10;
 * for await (const y of pmap((x) => x * k, [1, 2], { scope: () => [k] })) console.log(y); // 10, then 20
 * ```
 */
export function pmap<
  A,
  R,
  Args extends unknown[] = [],
  Defaults extends object = never,
  IsSettled extends boolean = false,
  Into extends IntoOption = undefined,
  HasIndex extends boolean = false,
  Items extends Input<A> = Input<A>,
>(
  fn: TaskFunction<TaskContext, MapParams<[item: WithDefaults<ItemOf<Items>, Defaults>], Args, HasIndex>, R, IndexHint>,
  items: Items,
  options?: MapOptions<Args, Defaults, IsSettled, Into, HasIndex>,
): MapResult<R, IsSettled, Into>;
/** Calls `fn(a[i], b[i])`, up to the end of the shorter input. */
export function pmap<
  A,
  B,
  R,
  Args extends unknown[] = [],
  Defaults extends object = never,
  IsSettled extends boolean = false,
  Into extends IntoOption = undefined,
  HasIndex extends boolean = false,
>(
  fn: Task<TaskContext, MapParams<[a: WithDefaults<A, Defaults>, b: B], Args, HasIndex>, R>,
  a: Input<A>,
  b: Input<B>,
  options?: MapOptions<Args, Defaults, IsSettled, Into, HasIndex>,
): MapResult<R, IsSettled, Into>;
/** The same for three inputs. */
export function pmap<
  A,
  B,
  C,
  R,
  Args extends unknown[] = [],
  IsSettled extends boolean = false,
  Into extends IntoOption = undefined,
  HasIndex extends boolean = false,
>(
  fn: Task<TaskContext, MapParams<[a: A, b: B, c: C], Args, HasIndex>, R>,
  a: Input<A>,
  b: Input<B>,
  c: Input<C>,
  options?: MapOptions<Args, never, IsSettled, Into, HasIndex>,
): MapResult<R, IsSettled, Into>;
/** The same for more inputs. */
export function pmap<Items extends FourOrMore, R>(
  fn: Task<TaskContext, MapParams<Items, []>, R>,
  ...inputs: [...Inputs<Items>]
): Mapping<Awaited<R>>;
/** The same for more inputs, with options. */
export function pmap<
  Items extends FourOrMore,
  R,
  IsSettled extends boolean = false,
  Into extends IntoOption = undefined,
  HasIndex extends boolean = false,
>(
  fn: Task<TaskContext, MapParams<Items, [], HasIndex>, R>,
  ...rest: [...Inputs<Items>, MapOptions<[], never, IsSettled, Into, HasIndex>]
): MapResult<R, IsSettled, Into>;
/** Constructs a class with each item. */
export function pmap<
  Class,
  A,
  R,
  Args extends unknown[] = [],
  Defaults extends object = never,
  IsSettled extends boolean = false,
  HasIndex extends boolean = false,
>(
  Class: Class & (new (...params: MapParams<[item: WithDefaults<A, Defaults>], Args, HasIndex>) => R),
  ...rest: OnlyIf<
    Class,
    AnyClass,
    [items: Input<A>, options?: MapOptions<Args, Defaults, IsSettled, undefined, HasIndex>]
  >
): MapResult<R, IsSettled, undefined>;
export function pmap(fn: unknown, ...inputsAndOptions: unknown[]): Job<unknown> {
  return defaultCalls().map(new CallSite(pmap), fn, inputsAndOptions);
}
