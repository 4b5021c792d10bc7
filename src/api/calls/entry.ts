import { CallSite, canAffordCallSite } from "../../functions/call_site.ts";
import type { Submitter } from "../submitter.ts";

type Call = (submitter: Submitter, site: CallSite, fn: unknown, rest: unknown[]) => unknown;

/** Makes the function that users call: it notes where they called it, and runs `call` on an submitter. */
export function entry<Signature>(submitterOf: () => Submitter, call: Call): Signature {
  const entered = (fn: unknown, ...rest: unknown[]): unknown => call(submitterOf(), new CallSite(entered), fn, rest);
  return entered as Signature;
}

/** As `entry`, for `postpone`: in a burst, most calls share the call site of the last one with their function. */
export function postponeEntry<Signature>(submitterOf: () => Submitter): Signature {
  const entered = (fn: unknown, ...args: unknown[]): unknown => {
    const submitter = submitterOf();
    const style = args.length === 1 ? "item" : "spread";
    const known = canAffordCallSite() ? undefined : submitter.shipped(fn, style);
    const routine = known ?? submitter.ship(new CallSite(entered), fn, style);
    return submitter.post(routine, style === "item" ? args[0] : args);
  };
  return entered as Signature;
}
