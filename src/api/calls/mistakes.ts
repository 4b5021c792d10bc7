/** Catches the habits that people bring from `Array.prototype.map` and from other libraries. */
import { preview } from "../../base/preview.ts";
import { processWide } from "../../base/process_wide.ts";
import { printable, shorten } from "../../base/text.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { type AnyFunction, marks, sourceOf } from "../../functions/marks.ts";

/** Throws for `pmap(items, fn)`. `name` is the function that was called. */
export function checkFunctionIsFirst(fn: unknown, others: unknown[], name: string): void {
  if (typeof fn === "function" || !others.some((other) => typeof other === "function")) return;
  throw new TypeError(
    `Cannot map as the function comes first, and the first argument is ${preview([fn])}. Write ${name}(fn, items)`,
  );
}

/** Whether `fn` declares more parameters than the `given` that a map passes, as `(item, i) => …` does. */
export function expectsMore(fn: unknown, given: number): boolean {
  if (typeof fn !== "function") return false;
  const own = unwrapped(fn);
  if (typeof own.length !== "number" || own.length <= given) return false;
  // The further parameters of a class, or of a built-in such as `JSON.parse`, are not meant for a position.
  return !/^class\b|\{\s*\[native code\]\s*\}\s*$/.test(sourceOf(own));
}

function unwrapped(fn: unknown): AnyFunction {
  return marks.scoped.get(fn as object)?.fn ?? (fn as AnyFunction);
}

/** Warns once in a program. It is no error, since a function may well have an optional parameter. */
export function warnOfMissingArgument(fn: unknown, site: CallSite, hasIndex: boolean): void {
  const warning = processWide("missingArgument", () => ({ wasGiven: false }));
  if (warning.wasGiven) return;
  warning.wasGiven = true;
  const fix = hasIndex
    ? "For the whole array pass { index: true, args: [items] }"
    : "For the item's position pass { index: true }, or to go without it pass { index: false }";
  const place = site.place();
  // Bun drops tail calls from a stack, so the place alone may be a little off.
  const text = shorten(printable(sourceOf(unwrapped(fn)).replace(/\s+/g, " ")), 40);
  console.warn(
    `allcores: in the map${place ? ` at ${place}` : ""}, a parameter of \`${text}\` will be undefined. ${fix}`,
  );
}
