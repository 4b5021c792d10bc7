import { A_FUNCTION } from "../base/rules.ts";
import { CallSite } from "../functions/call_site.ts";
import { type AnyFunction, marks } from "../functions/marks.ts";
import { checkScope } from "./options/check.ts";

const ACTION = "attach a scope";

/**
 * A function or class with its scope attached, for where there is no `scope` option: `postpone`, `init`, `actor`.
 * The scope is read at each call that sends it.
 *
 * @example
 * ```ts
 * import { postpone, withScope } from "allcores";
 *
 * const rate = 1.2;
 * const gross = withScope((net: number) => net * rate, () => [rate]);
 * await postpone(gross, 100); // 120
 * ```
 */
export function withScope<F extends ((...args: never[]) => unknown) | (abstract new (...args: never[]) => unknown)>(
  fn: F,
  scope: () => unknown[],
): F {
  A_FUNCTION(fn, "the first argument", ACTION);
  checkScope(scope, "the scope", ACTION);
  const site = new CallSite(withScope);
  const inner = marks.scoped.get(fn);
  // A new identity that behaves as `fn` does, so that one function can have several scopes.
  const scoped = new Proxy(fn, {});
  marks.scoped.set(scoped, {
    fn: inner?.fn ?? (fn as AnyFunction),
    scopes: [scope, ...(inner?.scopes ?? [])],
    site: inner?.site ?? site,
  });
  return scoped;
}
