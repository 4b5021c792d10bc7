/** The worker's own versions of what a module system or a transpiler gave a function in the file it came from. */
import type { Code } from "../protocol/program.ts";
import { COMPILER_HELPERS } from "./compiler_helpers.ts";
import type { WorkerHost } from "./worker_host.ts";

/** Takes any use that a coverage counter is put to. */
const counter: unknown = new Proxy(() => {}, {
  get: (_, key) => (key === Symbol.toPrimitive ? () => 0 : counter),
  set: () => true,
  apply: () => counter,
});

const STAND_INS: Record<string, (host: WorkerHost, file: string | undefined) => unknown> = {
  import: (host, file) => async (specifier: unknown, options?: ImportCallOptions) =>
    host.importFrom(file, String(specifier), options),
  viteImport: (host, file) => async (specifier: unknown, options?: ImportCallOptions) =>
    host.importFrom(file, host.fromVite(file, String(specifier)), options),
  meta: (host, file) => host.metaOf(file),
  require: (host, file) => host.requireFrom(file),
  filename: (host, file) => host.metaOf(file).filename,
  dirname: (host, file) => host.metaOf(file).dirname,
  counter: () => counter,
  tslib: () => Object.fromEntries(Object.entries(COMPILER_HELPERS).map(([name, helper]) => [`__${name}`, helper])),
};

/** The values of a function's `provided` variables, in their order. */
export function standInsFor({ provided, file }: Code, host: WorkerHost): unknown[] {
  return provided.map(([, kind]) => STAND_INS[kind]?.(host, file) ?? COMPILER_HELPERS[kind]);
}
