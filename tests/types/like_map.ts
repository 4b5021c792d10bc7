/** What compiles with `Array.prototype.map` compiles with `pmap`, to the same types. */
import { apply, type Job, type Mapping, Pool, pmap, pmapValues, postpone, starmap } from "allcores";
import { typeOf } from "./type_of.ts";

declare const ids: string[] | number[];
declare const words: string[];
declare const pool: Pool;
const first = <T>(list: T[]) => list[0];

// Functions that are also constructors, and generic functions.
typeOf(pmap(String, [1])).is<Mapping<string>>();
typeOf(pmap(Boolean, words, words)).is<Mapping<boolean>>();
typeOf(postpone(Number, "1")).is<Job<number>>();
typeOf(pmap(first, [words])).is<Mapping<string>>();
typeOf(postpone(first, words)).is<Job<string>>();
typeOf(pool.map(first, [words])).is<Mapping<string>>();

// An input that is one of several kinds.
typeOf(pmap((id) => id, ids)).is<Mapping<string | number>>();

// The type that is wanted of the result shapes literals and tuples.
type Sized = { size: "short" | "long" };
export const sizes: Sized[] = await pmap(async (word) => ({ size: word.length > 3 ? "long" : "short" }), words);
export const zipped: Sized[] = await pool.map((a, b) => ({ size: a > b ? "long" : "short" }), words, words);
export const spread: Sized[] = await starmap((n) => ({ size: n > 3 ? "long" : "short" }), [[1]]);
export const one: Sized = await postpone((n) => ({ size: n > 3 ? "long" : "short" }), 1);
export const applied: Sized = await apply((n) => ({ size: n > 3 ? "long" : "short" }), [1]);
typeOf(new Map(await pmap((word) => [word.length, word], words))).is<Map<number, string>>();
export const outcomes: PromiseSettledResult<string>[] = await pmap((word) => word, words, { settled: true });
// @ts-expect-error Wanting outcomes does not turn `settled` on.
export const unsettled: PromiseSettledResult<string>[] = await pmap((word) => word, words);
// @ts-expect-error Nor does wanting a typed array turn `into` on.
export const untyped: Float64Array = await pmap((word) => word.length, words);

// Generic callers, and explicit type arguments.
export async function mapAll<T, R>(items: Iterable<T> | AsyncIterable<T>, fn: (item: T) => R): Promise<Awaited<R>[]> {
  return await pmap(fn, items);
}
export const doubled = <Items extends Iterable<number>>(items: Items) => pmap((x) => x * 2, items);
typeOf(pmap<string, number>((word) => word.length, words)).is<Mapping<number>>();

// The position.
typeOf(pmap((word, i) => word.repeat(i), words, { index: true })).is<Mapping<string>>();
typeOf(pmap((a, b, i, end) => a.repeat(b + i) + end.trim(), words, [1], { index: true, args: ["!"] })).is<
  Mapping<string>
>();
typeOf(pmap((a, b, c, d, i) => a + b + c + d.repeat(i), [1], [1], [1], words, { index: true })).is<Mapping<string>>();
typeOf(pmap((a, b, c, d) => a + b + c + d.length, [1], [1], [1], words)).is<Mapping<number>>();
typeOf(starmap((n, word, i) => word.repeat(n + i), [[1, "a"]], { index: true })).is<Mapping<string>>();
typeOf(await pmapValues((n, key, i) => key.repeat(n + i), { a: 1 }, { index: true })).is<{ a: string }>();

// A class is constructed.
typeOf(pmap(URL, words)).is<Mapping<URL>>();
typeOf(pool.map(URL, words, { args: ["file:///"] })).is<Mapping<URL>>();
typeOf(pmap(URL, words, words)).is<Mapping<URL>>();
typeOf(postpone(URL, "file:///")).is<Job<URL>>();
// @ts-expect-error Its constructor takes no number.
pmap(URL, [1]);

// Any pool is a Pool, and its methods have the signatures of the top-level functions, detached or not.
export const withState: Pool = new Pool({ init: () => ({ n: 1 }), shared: [1], exit: () => "done" });
export const pools: Pool[] = [withState, ...[new Pool({ init: () => new Map<string, number>() })]];
const { map, mapValues } = pool;
typeOf(map).is<typeof pmap>();
typeOf(mapValues).is<typeof pmapValues>();
typeOf(pool.starmap).is<typeof starmap>();
