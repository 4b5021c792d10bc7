/**
 * An actor or a proxy, as seen from another thread: each call, method and field gives a promise.
 *
 * @example
 * ```ts
 * import { actor, type Remote } from "allcores";
 *
 * const seen: Remote<Set<string>> = await actor(Set<string>, ["a"]);
 * console.log(await seen.has("a"), await seen.size); // true 1
 * ```
 */
export type Remote<T> = Members<T> & (T extends (...args: never) => unknown ? Promised<T> : unknown);

type Members<T> = { readonly [K in keyof T as K extends symbol ? never : K]: Promised<T[K]> };
type Promised<T> = [T] extends [(...args: infer Args) => infer R]
  ? (...args: Args) => Promise<Awaited<R>>
  : Promise<Awaited<T>>;
