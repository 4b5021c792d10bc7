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

/** Makes `instanceof` with this class true for the instances of the same class in every copy of the library. */
export function shareIdentity(type: { prototype: object }, name: string): void {
  const mark = Symbol.for(`allcores.1.class.${name}`);
  Object.defineProperty(type.prototype, mark, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    configurable: true,
    value(this: object, value: unknown): boolean {
      // A subclass inherits this method, and must not claim the instances of its parent.
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === "object" && value !== null && mark in (Object.getPrototypeOf(value) ?? {});
    },
  });
}
