import { processWide } from "./process_wide.ts";

const ids = processWide("ids", () => ({ task: 0, pool: 0 }));

/** Unique even between copies of the library, since one dashboard sees them all. */
export function uniqueId(kind: keyof typeof ids = "task"): number {
  return ++ids[kind];
}
