import type { Outcome } from "../harness/heat.ts";

export interface CallerCost {
  microsecondsPerItem: number | undefined;
  /** How many workers the calling thread could keep busy before it became the limit. */
  cores: number;
}

/** From the CPU time of all the runs together, since the kernel counts a short run coarsely. */
export function callerCost(outcome: Outcome | undefined): CallerCost | undefined {
  if (!outcome?.cpu.length) return undefined;
  const { cpu, items } = outcome;
  const callerMs = cpu.reduce((sum, run) => sum + run.callerMs, 0);
  const othersMs = cpu.reduce((sum, run) => sum + run.othersMs, 0);
  if (callerMs === 0) return undefined;
  return {
    microsecondsPerItem: items && (callerMs * 1000) / (items * cpu.length),
    cores: Math.max(0, othersMs) / callerMs,
  };
}
