/** Runs a step in the `AsyncLocalStorage` context of some earlier call. */
export type CallContext = <T>(step: () => T) => T;

/** The scheduler runs in whichever context woke it, so the user's callbacks are given back their own. */
export function currentContext(): CallContext {
  const resource = new (process.getBuiltinModule("node:async_hooks").AsyncResource)("allcores");
  return (step) => resource.runInAsyncScope(step);
}
