import type { Endpoint } from "comlink";
import { ASYNC_DISPOSE } from "../base/dispose.ts";
import { PoolClosedError } from "../base/errors.ts";
import { A_FUNCTION } from "../base/rules.ts";
import { plainContext } from "../codec/context.ts";
import { unpackOne } from "../codec/reader.ts";
import { packOne } from "../codec/writer.ts";
import { addCallTarget, removeCallTarget } from "../engine/output/call_targets.ts";
import { CallSite } from "../functions/call_site.ts";
import type { ActorRequest } from "../worker/remote_actor.ts";
import { type MemberProxy, remoteObject, unescapePath } from "../worker/remote_object.ts";
import { findProxy } from "../worker/remote_proxies.ts";
import { importComlink } from "./calls/import_comlink.ts";
import { configuredBackend } from "./default_pool.ts";
import { poolSettings } from "./options/pool_settings.ts";
import type { Remote } from "./remote.ts";
import { NO_OPTIONS, Submitter } from "./submitter.ts";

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
    const prepared = submitter.ship(site, Class, "actor", NO_OPTIONS, { inputs: args });
    // The worker keeps the object for as long as it keeps the prepared function.
    prepared.isReusable = true;
    const send = (request: ActorRequest): Promise<unknown> => submitter.post(prepared, request);
    const [{ wrap }] = await Promise.all([
      importComlink(),
      send(["watch", [], [keepProxiesFor(submitter)]]),
      send(["new", [], args]),
    ]);
    const end = (): Promise<void> => {
      void submitter.close("the actor is closed. Make a new one");
      return submitter.scheduler.terminate(new PoolClosedError("Cannot finish this call as its actor was closed"));
    };
    return remoteObject(wrap(endpointTo(send, () => void submitter.close())) as unknown as MemberProxy, {
      kind: "actor",
      label: `[actor ${prepared.name || "(anonymous)"}]`,
      local: { [close]: end, [ASYNC_DISPOSE]: end },
    }) as never;
  } catch (error) {
    await submitter.scheduler.terminate();
    throw error;
  }
}

/** An actor may store a proxy, such as a listener, so each is kept here until the actor drops it or ends. */
function keepProxiesFor({ scheduler }: Submitter): number {
  const kept = new Map<number, object | undefined>();
  const target = addCallTarget((packet) => {
    const [id, isHeld] = unpackOne(packet, plainContext(false)) as [number, boolean];
    if (isHeld) kept.set(id, findProxy(id));
    else kept.delete(id);
    return packOne(undefined, plainContext(false), "the reply");
  });
  void scheduler.ended.then(() => removeCallTarget(target));
  return target;
}

/** The part of comlink's protocol that `wrap` sends. */
interface ComlinkRequest {
  id: string;
  type: "GET" | "SET" | "APPLY" | "RELEASE";
  path: string[];
  value?: { value: unknown };
  argumentList?: { value: unknown }[];
}

/** Runs comlink's requests as jobs, so that their values are copied as a job's are and a dead worker fails them. */
function endpointTo(send: (request: ActorRequest) => Promise<unknown>, onRelease: () => void): Endpoint {
  let listener: (event: { data: object }) => void;
  return {
    addEventListener(_, added) {
      listener = added as unknown as typeof listener;
    },
    removeEventListener() {},
    postMessage({ id, type, path, value, argumentList }: ComlinkRequest) {
      // The actor has been garbage collected, so nobody can call it again.
      if (type === "RELEASE") return onRelease();
      const args = (argumentList ?? (value ? [value] : [])).map((wire) => wire.value);
      send([type.toLowerCase() as Lowercase<typeof type>, unescapePath(path), args]).then(
        (result) => listener({ data: { id, type: "RAW", value: result } }),
        (error) => listener({ data: { id, type: "HANDLER", name: "throw", value: { isError: false, value: error } } }),
      );
    },
  };
}
