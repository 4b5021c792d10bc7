import { entry } from "./calls/entry.ts";
import * as maps from "./calls/map.ts";
import { mapChunks } from "./calls/map_chunks.ts";
import { mapValues } from "./calls/map_values.ts";
import { defaultSubmitter } from "./default_pool.ts";
import type { TaskContext } from "./options/types.ts";
import type { MapChunksFunction, MapFunction, MapValuesFunction, StarmapFunction } from "./signatures.ts";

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
export const pmap: MapFunction<TaskContext> = entry(defaultSubmitter, maps.map);

/**
 * As `pmap`, with each item spread into the function's arguments.
 *
 * @example
 * ```ts
 * import { starmap } from "allcores";
 *
 * await starmap((text, times) => text.repeat(times), [["a", 2], ["b", 3]]); // ["aa", "bbb"]
 * ```
 */
export const starmap: StarmapFunction<TaskContext> = entry(defaultSubmitter, maps.starmap);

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
export const pmapValues: MapValuesFunction<TaskContext> = entry(defaultSubmitter, mapValues);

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
export const pmapChunks: MapChunksFunction<TaskContext> = entry(defaultSubmitter, mapChunks);
