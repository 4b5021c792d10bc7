import { builtIn } from "../hosts/built_in.ts";

export interface WatchdogSettings {
  parent: number;
  maxMemoryMb?: number;
}

const PARENT_CHECK_MS = 250;
/** A task fills memory at about 1 MB a millisecond, so this is also about how far it can overshoot. */
const MEMORY_CHECK_MS = 20;

/** A thread that kills this process when its parent is gone or its memory is over the limit, even in a busy loop. */
export function startWatchdog({ parent, maxMemoryMb }: WatchdogSettings): void {
  // Without a thread, this process still ends with its parent unless a task is in a busy loop.
  if (process.permission?.has("worker") === false) return;
  const limit = maxMemoryMb === undefined ? 0 : process.memoryUsage.rss() + maxMemoryMb * 2 ** 20;
  // An orphan gets a new parent, but not on Windows, and Bun 1.3 caches `ppid`. There the parent is probed.
  // `own` is the memory that this thread itself adds, which is not held against the tasks.
  const script = `
    const isOrphan = () => {
      if (process.platform !== "win32" && process.ppid !== ${parent}) return true;
      if (process.platform !== "win32" && !process.versions.bun) return false;
      try { return !process.kill(${parent}, 0); } catch { return true; }
    };
    const own = ${limit} && Math.min(process.memoryUsage.rss() - ${limit - (maxMemoryMb ?? 0) * 2 ** 20}, 2 ** 25);
    setInterval(() => {
      if (isOrphan() || (${limit} && process.memoryUsage.rss() > ${limit} + own)) process.kill(process.pid, "SIGKILL");
    }, ${limit ? MEMORY_CHECK_MS : PARENT_CHECK_MS});`;
  new (builtIn("node:worker_threads").Worker)(script, { eval: true, execArgv: [] }).unref();
}
