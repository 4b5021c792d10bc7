import type { Endpoint } from "comlink";
import { ASYNC_DISPOSE } from "../base/dispose.ts";
import { PoolClosedError } from "../base/errors.ts";
import { A_FUNCTION } from "../base/rules.ts";
import { CallSite } from "../functions/call_site.ts";
import type { PreparedFunction } from "../functions/prepared_function.ts";
import { configuredBackend } from "./default_pool.ts";
import { poolSettings } from "./options/pool_settings.ts";
import { Submitter } from "./submitter.ts";

/**
 * The key of an actor's method that ends it. Pending calls reject. A symbol, so that no class can clash with it.
 *
 * @example
 * ```ts
 * import { actor, close } from "allcores";
 *
 * const cache = await actor(Map);
 * await cache[close]();
 * ```
 */
export const close: unique symbol = Symbol.for("allcores.close");

/**
 * An object as seen from outside its worker: each method and field gives a promise.
 *
 * @example
 * ```ts
 * import { actor, type Remote } from "allcores";
 *
 * const seen: Remote<Set<string>> = await actor(Set<string>, ["a"]);
 * console.log(await seen.has("a"), await seen.size); // true 1
 * ```
 */
export type Remote<T> = {
  readonly [K in keyof T as K extends symbol ? never : K]: T[K] extends (...args: infer Args) => infer R
    ? (...args: Args) => Promise<Awaited<R>>
    : Promise<Awaited<T[K]>>;
};

/**
 * Constructs an object in a worker of its own, where it keeps its state between calls. If that worker dies, every call
 * rejects from then on.
 *
 * @example
 * ```ts
 * import { actor, close } from "allcores";
 *
 * class Counter {
 *   count = 0;
 *   add(n: number) { return (this.count += n); }
 * }
 * const counter = await actor(Counter);
 * await counter.add(2); // 2
 * await counter[close]();
 * ```
 */
export async function actor<Args extends unknown[], Instance>(
  Class: new (...args: Args) => Instance,
  ...args: Args
): Promise<Remote<Instance> & AsyncDisposable & { [close](): Promise<void> }> {
  const site = new CallSite(actor);
  A_FUNCTION(Class, "the first argument", "make an actor");
  // Any number of calls may be waiting for a later one, as those of a queue or a lock do.
  const concurrencyPerWorker = Number.POSITIVE_INFINITY;
  const options = { workers: 1, backend: configuredBackend(), rerunAfterCrash: false, concurrencyPerWorker };
  const settings = poolSettings(options, site, false);
  const submitter = new Submitter({ ...settings, terminateOnCrash: true, isEager: false }, "actor");
  try {
    const routine = submitter.ship(site, Class, "actor");
    // The worker keeps the object for as long as it keeps the routine.
    routine.isReusable = true;
    const [{ wrap }] = await Promise.all([import("comlink"), submitter.post(routine, ["new", [], args])]);
    const remote = wrap(endpointTo(submitter, routine)) as object;
    const end = (): Promise<void> => {
      void submitter.close("the actor is closed. Make a new one");
      return submitter.scheduler.terminate(new PoolClosedError("Cannot finish this call as its actor was closed"));
    };
    return new Proxy(remote, {
      get: (target, key) =>
        key === close || key === ASYNC_DISPOSE
          ? end
          : key === "then" || typeof key === "symbol"
            ? undefined
            : Reflect.get(target, key),
    }) as never;
  } catch (error) {
    await submitter.scheduler.terminate();
    throw error;
  }
}

/** The part of comlink's protocol that a proxy sends. */
interface Request {
  id: string;
  type: string;
  path?: string[];
  value?: { value: unknown };
  argumentList?: { value: unknown }[];
}

/** Runs comlink's requests as jobs, which gives them our values, and an end when the worker dies. */
function endpointTo(submitter: Submitter, routine: PreparedFunction): Endpoint {
  let listener: (event: { data: object }) => void;
  return {
    addEventListener(_, added) {
      listener = added as unknown as typeof listener;
    },
    removeEventListener() {},
    postMessage({ id, type, path, value, argumentList }: Request) {
      // Comlink has collected every proxy, so nobody can call the actor again.
      if (type === "RELEASE") {
        void submitter.close();
        return;
      }
      const args = (argumentList ?? (value ? [value] : [])).map((wire) => wire.value);
      submitter.post(routine, [type.toLowerCase(), path, args]).then(
        (result) => listener({ data: { id, type: "RAW", value: result } }),
        (error) => listener({ data: { id, type: "HANDLER", name: "throw", value: { isError: false, value: error } } }),
      );
    },
  };
}
