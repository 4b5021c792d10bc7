/** The worker's side of an actor. */

import { plainContext } from "../codec/context.ts";
import { packOne } from "../codec/writer.ts";
import type { CallerLink } from "./caller_link.ts";
import { callMember, type Request, valueAt } from "./remote_object.ts";
import { watchProxies } from "./remote_proxies.ts";

/** "watch" names the call target that hears which proxies the actor holds, and "new" constructs the object. */
export type ActorRequest = Request | [operation: "watch" | "new", path: [], args: unknown[]];

/** Gives the function that runs an actor's requests. */
export function actorCall(Class: (...args: unknown[]) => unknown, caller: CallerLink): (item: unknown) => unknown {
  let actor: unknown;
  return (item) => {
    const [operation, path, args] = item as ActorRequest;
    if (operation === "apply") return callMember(actor, path, args, "actor");
    if (operation === "get") return valueAt(actor, path);
    if (operation === "set")
      return Reflect.set(valueAt(actor, path.slice(0, -1)) as object, path[path.length - 1], args[0]);
    if (operation === "new") actor = Reflect.construct(Class, args);
    else
      watchProxies((...report) => caller.call(args[0] as number, packOne(report, plainContext(false), "the report")));
    return undefined;
  };
}
