/** What the dashboard says about the running program, and notice of its end. */

export function describeProgram(): { name: string; runtime: string; pid: number } {
  const { bun, deno, node } = process.versions;
  const runtime = bun ? `Bun ${bun}` : deno ? `Deno ${deno}` : `Node ${node}`;
  return { name: process.argv[1]?.split(/[\\/]/).pop() || "program", runtime, pid: process.pid };
}

/** Calls `listener` as the program ends, unless a signal ends it. The returned function takes it off. */
export function onProgramEnd(listener: () => void): () => void {
  // Deno has no exit event after an uncaught error. A handler may yet catch the error, so this can be a false alarm.
  const events = process.versions.deno ? ["exit", "uncaughtExceptionMonitor"] : ["exit"];
  for (const event of events) process.on(event, listener);
  return () => {
    for (const event of events) process.off(event, listener);
  };
}
