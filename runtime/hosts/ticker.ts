/** Calls `tick` every `ms` until the returned function is called, without keeping the program alive. */
export function startTicker(ms: number, tick: () => void): () => void {
  // Deno's global timers are plain numbers in some versions; those of node:timers can be unref'd everywhere.
  const timers = process.getBuiltinModule("node:timers");
  const timer = timers.setInterval(tick, ms).unref();
  return () => timers.clearInterval(timer);
}
