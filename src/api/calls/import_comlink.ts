import type * as Comlink from "comlink";

/** A bundler that splits comlink's CommonJS file into a chunk gives its exports only under `default`. */
export async function importComlink(): Promise<typeof Comlink> {
  const module = await import("comlink");
  return "wrap" in module ? module : (module as { default: typeof Comlink }).default;
}
