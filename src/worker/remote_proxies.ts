/** Turns the id under which a `proxy` travels back into something to call. */

import type * as AsyncHooks from "node:async_hooks";
import { onAbort } from "../base/abort_listeners.ts";
import { processWide } from "../base/process_wide.ts";
import { plainContext } from "../codec/context.ts";
import { type Packet, Thrown } from "../codec/packet.ts";
import { unpack } from "../codec/reader.ts";
import { markRemote, remotes } from "../codec/remotes.ts";
import { packOne } from "../codec/writer.ts";
import type { CallerLink } from "./caller_link.ts";
import { Context } from "./context.ts";
import { type MemberProxy, type Request, remoteObject, unescapePath } from "./remote_object.ts";
import type { WorkerHost } from "./worker_host.ts";

interface Proxies {
  /** Held weakly, so that a proxy lives only as long as the program, or work that carries it, refers to it. */
  byId: Map<number, WeakRef<object>>;
  collected: FinalizationRegistry<number>;
  /** The task that is running, for tasks that were given a proxy. */
  tasks?: AsyncHooks.AsyncLocalStorage<{ context: Context; chunk?: number }>;
  /** Hears when this worker first gets a proxy, and when it has let go of it. */
  watcher?: (id: number, isHeld: boolean) => void;
}

function proxies(): Proxies {
  return processWide("proxies", () => ({ byId: new Map(), collected: new FinalizationRegistry(forget) }));
}

function forget(id: number): void {
  // The same id may have arrived again since.
  if (findProxy(id)) return;
  if (proxies().byId.delete(id)) proxies().watcher?.(id, false);
}

/** A proxy's id is the number of its call target, doubled, plus one if it stands for a function. */
export const proxyId = (target: number, isFunction: boolean): number => target * 2 + (isFunction ? 1 : 0);

export function findProxy(id: number): object | undefined {
  return proxies().byId.get(id)?.deref();
}

/** Makes this thread's proxy with this id. `send` takes each request to the real object. */
export function makeProxy(id: number, send: (request: Request) => Promise<unknown>): object {
  const made = remoteObject(memberProxy(send, []), { label: "[proxy]", kind: id % 2 ? "function" : "object" });
  markRemote(made, id);
  proxies().byId.set(id, new WeakRef(made));
  proxies().collected.register(made, id);
  return made;
}

/** Lets this thread's own proxies come back to it. */
export function acceptOwnProxies(): void {
  remotes.revive ??= (id) => {
    const known = findProxy(id);
    if (known) return known;
    throw new TypeError("Cannot receive a proxy that was made in a worker, as only the caller's can be reached");
  };
}

/** Lets a worker receive its caller's proxies. On the inline backend, a task gets the caller's very own. */
export function acceptProxiesFrom(caller: CallerLink, sharedMemory: boolean): void {
  if (!isInWorker()) acceptOwnProxies();
  remotes.revive ??= (id) => {
    const known = findProxy(id);
    if (known) return known;
    proxies().watcher?.(id, true);
    const target = Math.floor(id / 2);
    return makeProxy(id, (request) =>
      sendRequest(request, sharedMemory, (packet, chunk) => caller.call(target, packet, chunk)),
    );
  };
}

export function watchProxies(watcher: Proxies["watcher"]): void {
  if (isInWorker()) proxies().watcher ??= watcher;
}

function isInWorker(): boolean {
  return processWide("worker", () => ({ isWorker: false })).isWorker;
}

/** Wraps a task, whose `this` is its `Context`, so that `sendRequest` finds that context however much it has awaited. */
export function asRunningTask<Args extends unknown[]>(
  call: (this: unknown, ...args: Args) => unknown,
  host: WorkerHost,
): (this: unknown, ...args: Args) => unknown {
  const state = proxies();
  state.tasks ??= new (host.builtInModule("node:async_hooks") as typeof AsyncHooks).AsyncLocalStorage();
  const { tasks } = state;
  return function (...args) {
    const context = this as Context;
    return tasks.run({ context, chunk: Context.chunkOf(context) }, () => call.apply(context, args));
  };
}

/**
 * Copies the request and posts it before returning, so that a call from a busy task arrives while the task runs.
 * If the task is stopped while the call is pending, the call rejects.
 */
export function sendRequest(
  request: Request,
  sharedMemory: boolean,
  post: (packet: Packet, chunk?: number) => Promise<Packet>,
): Promise<unknown> {
  const codec = plainContext(sharedMemory);
  const task = proxies().tasks?.getStore();
  // Read before the call is posted, since the call itself may lead the caller to cancel at once.
  const signal = task?.context.signal.aborted === false ? task.context.signal : undefined;
  const answer = new Promise((resolve, reject) => {
    const reply = post(packOne(request, codec, "the call to a proxy"), task?.chunk);
    const giveUp = (): void => {
      // A call that nobody awaits must not bring the worker down for this.
      answer.catch(() => {});
      reject(signal?.reason);
    };
    const stopListening = signal && onAbort(signal, giveUp);
    const settle = (outcome: unknown): void => (outcome instanceof Thrown ? reject(outcome.error) : resolve(outcome));
    reply.then((packet) => settle(unpack(packet, codec)[0]), reject).finally(stopListening);
  });
  return answer;
}

/** The worker's counterpart of comlink's `wrap`. A worker imports no package, and a busy task cannot wait for one. */
function memberProxy(send: (request: Request) => Promise<unknown>, path: string[]): MemberProxy {
  return new Proxy(() => {}, {
    get(_, key: string) {
      if (key !== "then") return memberProxy(send, [...path, key]);
      const value = send(["get", unescapePath(path), []]);
      return value.then.bind(value);
    },
    set(_, key: string, value) {
      void send(["set", unescapePath([...path, key]), [value]]);
      return true;
    },
    apply: (_, __, args) => send(["apply", unescapePath(path), args]),
  }) as unknown as MemberProxy;
}
