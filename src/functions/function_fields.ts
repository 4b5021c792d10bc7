/** What a function has besides its source, and why some functions cannot be sent at all. */
import { isOpaque, kindOf } from "../codec/kinds.ts";
import type { Patch } from "../protocol/program.ts";
import { type AnyFunction, sourceOf } from "./marks.ts";

/** For each method that has been found in the text of a class, that class. */
const homes = new WeakMap<object, AnyFunction>();

/** Static fields as they are now. Those that the class's own source makes afresh, and a copy could not, are left to it. */
export function ownFields(fn: AnyFunction, source: string): object {
  const isRemade = (key: string, value: unknown): boolean =>
    (isUncopyable(value) || (fn.prototype && value instanceof fn)) &&
    Array.from(source.matchAll(/\bstatic\s+([\w$]+)\s*=/g)).some((match) => match[1] === key);
  return Object.fromEntries(Object.entries(fn).filter(([key, value]) => !isRemade(key, value)));
}

/** The methods and accessors that were put on a class after it was defined, other than as enumerable fields. */
export function patchesOf(fn: AnyFunction): Patch[] {
  const source = sourceOf(fn);
  if (!fn.prototype || !source.startsWith("class")) return [];
  const isForeign = (method: unknown): boolean => {
    if (typeof method !== "function" || homes.get(method) === fn) return false;
    if (!source.includes(sourceOf(method))) return true;
    homes.set(method, fn);
    return false;
  };
  return [fn, fn.prototype].flatMap((holder: object) =>
    Object.getOwnPropertyNames(holder).flatMap((key): Patch[] => {
      const member = Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor;
      const isPatch = !member.enumerable && [member.value, member.get, member.set].some(isForeign);
      return isPatch ? [{ isStatic: holder === fn, key, member }] : [];
    }),
  );
}

export function isUncopyable(value: unknown): boolean {
  if (typeof value === "object" && value !== null) return isOpaque(value, kindOf(value));
  return typeof value === "function" || typeof value === "symbol";
}

export function nativeFunctionError(fn: AnyFunction): TypeError {
  const isBound = fn.name.startsWith("bound ");
  const name = fn.name.replace(/^bound /, "") || "fn";
  const fix = isBound
    ? `Pass the function itself, with fixed arguments in args, or wrap it: (x) => ${name}(x), with scope: () => [${name}]`
    : `Call it from an arrow, such as (x) => x.${name}(), or export it from a file and use workerModule(() => import("./file.js"))`;
  return new TypeError(
    `Cannot send "${name}" to a worker: it is a ${isBound ? "bound" : "native"} function, which has no source. ${fix}`,
  );
}

/** For a function that is more than its source and its fields. */
export function madeFunctionError(fn: AnyFunction, added: [string, PropertyDescriptor][]): TypeError | undefined {
  const accessor = added.find(([, field]) => !("value" in field))?.[0];
  const isPromisified = Reflect.get(fn, Symbol.for("nodejs.util.promisify.custom")) === fn;
  if (!isPromisified && accessor === undefined) return undefined;
  const reason = isPromisified
    ? `promisify made it. Call promisify(${fn.name}) in the task, or make it with perWorker(() => promisify(${fn.name}))`
    : `its prototype was given the accessor "${accessor}". Write it as a class, or use a workerModule`;
  return new TypeError(`Cannot send "${fn.name}" to a worker: ${reason}`);
}
