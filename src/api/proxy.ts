import { currentContext } from "../base/call_context.ts";
import { refuse } from "../base/rules.ts";
import { remoteIdOf } from "../codec/remotes.ts";
import { addCallTarget, type CallTarget, removeCallTarget } from "../engine/output/call_targets.ts";
import { acceptOwnProxies, makeProxy, proxyId, sendRequest } from "../worker/remote_proxies.ts";
import { expose } from "./calls/expose.ts";
import type { Remote } from "./remote.ts";

let collected: FinalizationRegistry<number> | undefined;

/**
 * Lets tasks call a function or an object that stays on this thread. Send the proxy in `scope`, `args`, an item or
 * `shared`. Each call gives a promise, and its arguments and result are copied.
 *
 * @example
 * ```ts
 * import { pmap, proxy } from "allcores";
 *
 * const seen: string[] = [];
 * const log = proxy((message: string) => seen.push(message));
 * await pmap(async (file) => { await log(file); }, ["a.txt"], { scope: () => [log] });
 * console.log(seen); // ["a.txt"]
 * ```
 */
export function proxy<T extends object>(real: T): Remote<T> {
  if (Object(real) !== real)
    refuse(TypeError, "make a proxy", "its argument", "a function or an object", real, "Send a plain value as it is");
  if (remoteIdOf(real) !== undefined) return real as Remote<T>;
  const answer = expose(real, currentContext());
  const target = addCallTarget(weakly(answer));
  // On this thread, as on the inline backend, a call is copied and answered just as a worker's is.
  const made = makeProxy(proxyId(target, typeof real === "function"), (request) =>
    sendRequest(request, true, (packet) => answer(packet, true)),
  );
  collected ??= new FinalizationRegistry(removeCallTarget);
  collected.register(answer, target);
  acceptOwnProxies();
  return made as Remote<T>;
}

/** Only the proxy keeps the real object alive, so the two are collected together. */
function weakly(answer: CallTarget): CallTarget {
  const reference = new WeakRef(answer);
  return (packet, sharedMemory) => {
    const kept = reference.deref();
    if (kept) return kept(packet, sharedMemory);
    throw new Error(
      "Cannot call this proxy as the caller no longer has it. Keep it in a variable there, or pass it in shared",
    );
  };
}
