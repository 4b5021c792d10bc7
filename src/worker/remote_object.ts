/** The object that users hold for an actor or a proxy: reading, setting or calling a member acts on the real one. */

/** One step of a conversation with the real object. `path` leads from it to a member. */
export type Request = [operation: "get" | "set" | "apply", path: string[], args: unknown[]];

/** A proxy as comlink's `wrap` makes it: a property gives a member, which can be awaited, assigned to or called. */
export interface MemberProxy {
  (...args: unknown[]): Promise<unknown>;
  [key: string]: unknown;
}

export interface RemoteOptions {
  /** What it prints as, such as "[actor Counter]". */
  label: string;
  /** Members that stay on this side. */
  local?: Record<symbol, unknown>;
  /** What the real one is. An actor counts as neither: it is callable only so that it is never copied as `{}`. */
  kind: "function" | "object" | "actor";
}

const INSPECT = Symbol.for("nodejs.util.inspect.custom");
const remoteObjects = new WeakSet<object>();

/** Whether this is an actor, a proxy, or a member of one. */
export const isRemoteObject = (value: unknown): boolean => remoteObjects.has(value as object);

/** Comlink gives names such as `bind` a meaning of its own, so it sees every name with a dot before it. */
const escapeKey = (key: string): string => `.${key}`;
export const unescapePath = (path: string[]): string[] => path.map((key) => key.slice(1));

/** Puts `root` behind a proxy that passes on every member name, and that can be printed and turned into JSON. */
export function remoteObject(root: MemberProxy, { label, local, kind }: RemoteOptions): object {
  const describe = (): string => label;
  const wrap = (inner: MemberProxy): object => {
    const isRoot = inner === root;
    const member = (key: string): MemberProxy => inner[escapeKey(key)] as MemberProxy;
    // `inspect` goes around the traps, and looks at the target.
    const target = Object.assign(isRoot && kind === "object" ? {} : () => {}, { [INSPECT]: describe });
    const outer: object = new Proxy(target, {
      get(_, key) {
        if (key === Symbol.toPrimitive || key === INSPECT) return describe;
        if (typeof key === "symbol") return isRoot ? local?.[key] : undefined;
        // Awaiting a member reads it. Awaiting the object itself gives the object.
        if (key === "then") return isRoot ? undefined : inner.then;
        if (key === "toJSON") return (...args: unknown[]) => (isFromStringify(args) ? label : member(key)(...args));
        if (key !== "bind" || (isRoot && kind !== "function")) return wrap(member(key));
        return (...args: unknown[]) =>
          isRoot || isReceiver(args[0])
            ? (...more: unknown[]) => inner(...args.slice(1), ...more)
            : member(key)(...args);
      },
      set: (_, key, value) => typeof key === "string" && Reflect.set(inner, escapeKey(key), value),
      apply: (_, __, args) => inner(...args),
    });
    remoteObjects.add(outer);
    return outer;
  };
  return wrap(root);
}

/** `JSON.stringify` passes the key under which it found the object. Any other call is meant for the real `toJSON`. */
function isFromStringify(args: unknown[]): boolean {
  return args.length === 1 && typeof args[0] === "string";
}

/** Tells `counter.add.bind(counter)` from a call of a member's own method, as in `server.socket.bind(80)`. */
function isReceiver(value: unknown): boolean {
  return value === undefined || value === null || isRemoteObject(value);
}

/** Calls the method of `real` that `path` leads to, or `real` itself for an empty path. */
export function callMember(real: unknown, path: string[], args: unknown[], owner: "actor" | "proxy"): unknown {
  const holder = valueAt(real, path.slice(0, -1));
  const method = valueAt(holder, path.slice(-1));
  if (typeof method === "function") return Reflect.apply(method, path.length > 0 ? holder : undefined, args);
  if (path.length === 0) throw new TypeError(`Cannot call the ${owner} itself, as it is not a function. Call a method`);
  throw new TypeError(`Cannot call "${path.join(".")}": the ${owner} has no such method`);
}

export function valueAt(real: unknown, path: string[]): unknown {
  return path.reduce((holder, key) => (holder as Record<string, unknown> | undefined)?.[key], real);
}
