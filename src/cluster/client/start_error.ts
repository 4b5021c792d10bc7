import { TimeoutError } from "../../base/errors.ts";
import { plainContext } from "../../codec/context.ts";
import { unpackOne } from "../../codec/reader.ts";
import { crashError } from "../../engine/workers/crash_error.ts";
import { explainMissingModule } from "../module_paths.ts";
import type { ReportHeader, Setup } from "../protocol.ts";

/** Why a machine could not start a process, from a report that ends in "failed", "unstarted" or "init-timeout". */
export function startError({ ending, packet, host }: ReportHeader, { init, maxMemoryMb }: Setup): unknown {
  const cause = packet && unpackOne(packet, plainContext(false));
  if (ending?.kind === "unstarted") {
    const exit = { exitCode: ending.exitCode, signal: ending.signal, cause };
    return crashError("A worker died as it started, or in init", exit, { maxMemoryMb });
  }
  if (ending?.kind === "init-timeout") {
    return new TimeoutError(`Cannot start a worker as init took longer than initTimeout: ${init?.timeout} ms`);
  }
  explainMissingModule(cause, host);
  return cause;
}
