import { CallSite, canAffordCallSite } from "../../functions/call_site.ts";
import type { Engine } from "../submitter.ts";

type Call = (engine: Engine, site: CallSite, fn: unknown, rest: unknown[]) => unknown;

/** Makes the function that users call: it notes where they called it, and runs `call` on an engine. */
export function entry<Signature>(engineOf: () => Engine, call: Call): Signature {
  const entered = (fn: unknown, ...rest: unknown[]): unknown => call(engineOf(), new CallSite(entered), fn, rest);
  return entered as Signature;
}

/** As `entry`, for `postpone`: in a burst, most calls share the call site of the last one with their function. */
export function postponeEntry<Signature>(engineOf: () => Engine): Signature {
  const entered = (fn: unknown, ...args: unknown[]): unknown => {
    const engine = engineOf();
    const style = args.length === 1 ? "item" : "spread";
    const known = canAffordCallSite() ? undefined : engine.shipped(fn, style);
    const routine = known ?? engine.ship(new CallSite(entered), fn, style);
    return engine.post(routine, style === "item" ? args[0] : args);
  };
  return entered as Signature;
}
