import type { WorkerHost } from "../../src/worker/worker_host.ts";
import { builtIn, isAtLeast, runtimeName } from "../hosts/built_in.ts";
import { fromVite, importFrom, metaOf, requireFrom } from "./modules.ts";

const DEADLINE_CALL = Symbol.for("allcores.deadlineCall");
/** `vm` refuses a longer timeout. */
const LONGEST_DEADLINE_MS = 2 ** 31 - 1;

/** `vm` can interrupt a loop that terminating its thread cannot. */
function runWithDeadline<T>(call: () => T, ms: number): { value: T } | undefined {
  if (ms > LONGEST_DEADLINE_MS) return { value: call() };
  let outcome: { value: T } | { error: unknown } | undefined;
  Reflect.set(globalThis, DEADLINE_CALL, () => {
    try {
      outcome = { value: call() };
    } catch (error) {
      outcome = { error };
    }
  });
  try {
    const script = `globalThis[Symbol.for("${DEADLINE_CALL.description}")]()`;
    builtIn("node:vm").runInThisContext(script, { timeout: Math.ceil(ms), filename: "allcores-worker" });
  } catch {
    return undefined;
  } finally {
    Reflect.set(globalThis, DEADLINE_CALL, undefined);
  }
  if (outcome && "error" in outcome) throw outcome.error;
  return outcome;
}

/** Whether a thread in a busy loop goes on after `terminate()`. */
function outlivesTermination(): boolean {
  return runtimeName === "deno" || (runtimeName === "bun" && !isAtLeast("1.3.13"));
}

function globalNames(): Set<string> {
  const names = new Set<string>();
  for (let holder: object | null = globalThis; holder; holder = Object.getPrototypeOf(holder)) {
    for (const name of Object.getOwnPropertyNames(holder)) names.add(name);
  }
  return names;
}

/** The default for `inherit` suits a worker on the calling thread, which has the caller's state already. */
export function createWorkerHost(isThread: boolean, inherit: WorkerHost["inherit"] = () => {}): WorkerHost {
  return {
    inherit,
    builtInModule: (name) => builtIn(name),
    importFrom,
    requireFrom,
    fromVite,
    metaOf,
    ownGlobals: globalNames(),
    runWithDeadline: isThread && outlivesTermination() ? runWithDeadline : undefined,
  };
}
