import { runtime } from "./runtime.ts";

declare const Bun: { gc(isSync: boolean): void };

function collector(): () => void {
  if (runtime === "bun") return () => Bun.gc(true);
  // Deno 2.5 ignores a flag that is set late, so it is started with this one.
  if (globalThis.gc) return globalThis.gc;
  process.getBuiltinModule("node:v8").setFlagsFromString("--expose-gc");
  return process.getBuiltinModule("node:vm").runInNewContext("gc");
}

/** The bytes of objects and buffers that this thread holds after a full collection. */
export async function liveBytes(): Promise<number> {
  const collect = collector();
  collect();
  // Buffers are given back a turn after their collection.
  await new Promise((resolve) => setImmediate(resolve));
  collect();
  const { heapUsed, external } = process.memoryUsage();
  // Bun counts the buffers as part of the heap.
  return runtime === "bun" ? heapUsed : heapUsed + external;
}
