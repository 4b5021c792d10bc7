import type { WorkerExit } from "../../../runtime/adapter.ts";
import { WorkerCrashError } from "../../base/errors.ts";
import { preview } from "../../base/preview.ts";
import type { Settings } from "../settings.ts";

/** Words a worker's death: what it cost, how it died, and the likely cause. */
export function crashError(
  what: string,
  exit: WorkerExit,
  { maxMemoryMb }: Pick<Settings, "maxMemoryMb">,
): WorkerCrashError {
  return new WorkerCrashError(`${what}: ${explain(exit, maxMemoryMb)}`, exit);
}

function explain({ exitCode, signal, cause }: WorkerExit, maxMemoryMb: number | undefined): string {
  const limit = maxMemoryMb === undefined ? "" : ` (maxMemoryMb is ${maxMemoryMb})`;
  if ((cause as { code?: unknown } | null | undefined)?.code === "ERR_WORKER_OUT_OF_MEMORY")
    return `it ran out of memory${limit}`;
  if (cause !== undefined)
    return cause instanceof Error ? `${cause.name}: ${cause.message}` : `it threw ${preview([cause])}`;
  if (signal === "SIGKILL" || signal === "SIGABRT")
    return `it was ended by ${signal}. It may have run out of memory${limit}`;
  if (signal) return `it was ended by ${signal}`;
  return `it exited with code ${exitCode}. Look for process.exit() in the task`;
}
