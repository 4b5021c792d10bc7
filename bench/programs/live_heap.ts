/** The megabytes that stay on this thread's heap after collection. It also runs in the workers. */
export function liveHeap(): number {
  const host = globalThis as { gc?: () => void; Bun?: { gc(sync: boolean): void } };
  for (let pass = 0; pass < 3; pass++) host.Bun ? host.Bun.gc(true) : host.gc?.();
  return globalThis.process.memoryUsage().heapUsed / 2 ** 20;
}
