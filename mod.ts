/**
 * Every core in one line: a parallel map, background jobs and a worker pool for Node, Deno and Bun.
 *
 * @example
 * ```ts
 * import { pmap } from "allcores";
 *
 * await pmap((x) => x ** 2, [1, 2, 3]); // [1, 4, 9]
 * ```
 *
 * @module
 */
import "./src/api/mark_exports.ts";

export * from "./src/api/exports.ts";
