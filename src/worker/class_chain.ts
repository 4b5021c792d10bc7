/** The prototypes that an object has from the program's or a package's classes, nearest first. */
export function classChainOf(prototype: object | null): object[] {
  const chain: object[] = [];
  for (let each = prototype; each && !isPlatformPrototype(each); each = Object.getPrototypeOf(each)) chain.push(each);
  return chain;
}

/** A platform class is a global. It is known by its name, since a test runner's realm has its own copy of each. */
function isPlatformPrototype(prototype: object): boolean {
  if (Object.getPrototypeOf(prototype) === null) return true;
  const made = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  if (typeof made !== "function") return Object.hasOwn(prototype, Symbol.toStringTag);
  const isNative = (): boolean => /\[native code\]\s*\}\s*$/.test(Function.prototype.toString.call(made));
  return Reflect.get(globalThis, made.name) === made || /^(FastBuffer|\w*KeyObject)$/.test(made.name) || isNative();
}
