/**
 * One value for all copies of the library on this thread: the ESM and CommonJS builds, each entry point's bundle, and
 * the worker's own code beside a copy that a `workerModule` imports.
 */
export function processWide<T>(name: string, create: () => T): T {
  const holder = globalThis as unknown as Record<symbol, T | undefined>;
  const key = Symbol.for(`allcores.1.${name}`);
  const existing = holder[key];
  if (existing !== undefined) return existing;
  const value = create();
  Object.defineProperty(holder, key, { value });
  return value;
}
