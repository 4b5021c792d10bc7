import { readFileSync } from "node:fs";
import process from "node:process";

/** Milliseconds of CPU time. */
export interface Cpu {
  callerMs: number;
  /** Of every other thread of the process: the workers, and the engine's own compiler and collector. */
  othersMs: number;
}

function read(): Cpu | undefined {
  if (process.platform !== "linux") return undefined;
  const callerMs = Number.parseInt(readFileSync("/proc/thread-self/schedstat", "utf8"), 10) / 1e6;
  const { user, system } = process.cpuUsage();
  return { callerMs, othersMs: (user + system) / 1000 - callerMs };
}

/** The function returned gives what has been used since, on Linux. */
export function watchCpu(): () => Cpu | undefined {
  const before = read();
  return () => {
    const now = read();
    return now && before && { callerMs: now.callerMs - before.callerMs, othersMs: now.othersMs - before.othersMs };
  };
}
