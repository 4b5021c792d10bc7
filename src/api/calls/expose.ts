/** The caller's side of `proxy`: comlink applies each request to the real object. */

import type * as Comlink from "comlink";
import { host } from "../../../runtime/hosts/host.ts";
import type { CallContext } from "../../base/call_context.ts";
import { plainContext } from "../../codec/context.ts";
import { type Packet, Thrown } from "../../codec/packet.ts";
import { unpack } from "../../codec/reader.ts";
import { packOne } from "../../codec/writer.ts";
import { callMember, type Request } from "../../worker/remote_object.ts";
import { importComlink } from "./import_comlink.ts";

/** The part of comlink's protocol that `expose` answers with. A handler's value is what was thrown. */
type Answer = { id: number } & (
  | { type: "RAW"; value: unknown }
  | { type: "HANDLER"; value: { isError: boolean; value: unknown } }
);

let comlink: typeof Comlink | Promise<typeof Comlink> | undefined;

/** Loads it at once where that can be done, so that a call which a task does not await runs before the task's end. */
function loadComlink(): NonNullable<typeof comlink> {
  comlink ??=
    (host.requireDependency("comlink") as typeof Comlink | undefined) ??
    importComlink().then((loaded) => {
      comlink = loaded;
      return loaded;
    });
  return comlink;
}

/** Gives the function that answers the encoded requests for `real`, in `context`. */
export function expose(real: object, context: CallContext): (packet: Packet, sharedMemory: boolean) => Promise<Packet> {
  const ask = connect({
    real,
    // Of an Error, comlink would keep only the name, message and stack.
    async call(path: string[], args: unknown[]): Promise<unknown> {
      try {
        return await callMember(real, path, args, "proxy");
      } catch (error) {
        return new Thrown(error);
      }
    },
  });
  return async (packet, sharedMemory) => {
    const codec = plainContext(sharedMemory);
    const [request] = unpack(packet, codec) as (Request | Thrown)[];
    const outcome = request instanceof Thrown ? request : await context(() => ask(toComlink(request)));
    if (outcome instanceof Thrown) throw outcome.error;
    return packOne(outcome, codec, "the result of a proxy");
  };
}

function toComlink([operation, path, args]: Request): object {
  const inherited = path.find((key) => /^(constructor|prototype|__proto__)$/.test(key));
  if (inherited) throw new TypeError(`Cannot use "${inherited}" through a proxy, as it leads beyond the object itself`);
  const raw = (value: unknown): object => ({ type: "RAW", value });
  return operation === "apply"
    ? { type: "APPLY", path: ["call"], argumentList: [raw(path), raw(args)] }
    : { type: operation.toUpperCase(), path: ["real", ...path], value: raw(args[0]) };
}

/** Exposes `root` on an endpoint within this thread. The function returned sends it a message and gives the outcome. */
function connect(root: object): (message: object) => Promise<unknown> {
  const waiting = new Map<number, (outcome: unknown) => void>();
  let lastId = 0;
  let listener: ((event: { data: object }) => void) | undefined;
  const endpoint: Comlink.Endpoint = {
    addEventListener(_, added) {
      listener = added as unknown as typeof listener;
    },
    removeEventListener() {},
    postMessage(answer: Answer) {
      waiting.get(answer.id)?.(answer.type === "RAW" ? answer.value : thrownBy(answer.value));
      waiting.delete(answer.id);
    },
  };
  const loading = loadComlink();
  return async (message) => {
    const { expose } = comlink instanceof Promise ? await loading : (comlink as typeof Comlink);
    if (!listener) expose(root, endpoint);
    return await new Promise((resolve) => {
      waiting.set(++lastId, resolve);
      listener?.({ data: { ...message, id: lastId } });
    });
  };
}

function thrownBy({ isError, value }: { isError: boolean; value: unknown }): Thrown {
  return new Thrown(isError ? Object.assign(new Error(), value) : value);
}
