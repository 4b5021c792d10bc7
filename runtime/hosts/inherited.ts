/**
 * Tells each call what `process.argv`, the working folder and `process.env` are now.
 *
 * Reading the environment takes 10 to 200 microseconds, many times the cost of a job. So once calls come in a burst,
 * it is read again only after the program has touched `process.env`, or a few milliseconds later.
 */
import { clock } from "../../src/base/clock.ts";
import type { Inherited } from "../../src/worker/worker_host.ts";
import { runtimeName } from "./built_in.ts";
import { workingFolder } from "./flags.ts";

/** This many calls with no change between them are a burst. It lasts until a whole period passes without a call. */
const BURST_CALLS = 16;
const PERIOD_MS = 10;
/** A burst may read `process.env` for every job. After this many reads that found no change, reads are spaced out. */
const MOST_NEEDLESS_READS = 32;
const READ_SPACING_MS = 2;

/** A function that changes the environment or the working folder without touching `process.env`. */
export type Mutator = [owner: object, method: string];

/** How often `process.env` or a mutator has been used since the last read. Counted only during a burst. */
let touches = 0;

/** For a use of `process.env` that has just happened and is known to have changed nothing. */
export function forgetTouch(): void {
  if (touches > 0) touches--;
}

function isSameList(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

function isSameEnv(a: Inherited["env"], b: Inherited["env"]): boolean {
  if (!a || !b) return a === b;
  const names = Object.keys(a);
  return names.length === Object.keys(b).length && names.every((name) => a[name] === b[name]);
}

/** Calls `onTouch` on every use of `process.env` or of a mutator, until the returned function is called. */
function watchProcess(mutators: Mutator[], onTouch: () => void): (() => void) | undefined {
  const original = Object.getOwnPropertyDescriptor(process, "env");
  // Jest refuses to replace a property that has a getter. Its `process.env` is a plain object, and quick to read.
  const isJest = runtimeName === "node" && process.env.JEST_WORKER_ID !== undefined;
  if (!original?.configurable || !original.writable || isJest) return undefined;
  const get = (): unknown => {
    onTouch();
    return original.value;
  };
  const set = (value: unknown): void => {
    onTouch();
    original.value = value;
  };
  Object.defineProperty(process, "env", { get, set });
  const restores = mutators.map(([owner, name]) => {
    const method = Reflect.get(owner, name);
    const wrapper = (...args: unknown[]): unknown => {
      onTouch();
      return Reflect.apply(method, owner, args);
    };
    if (method) Reflect.set(owner, name, wrapper);
    return () => Reflect.get(owner, name) === wrapper && Reflect.set(owner, name, method);
  });
  return () => {
    if (Object.getOwnPropertyDescriptor(process, "env")?.get === get) Object.defineProperty(process, "env", original);
    for (const restore of restores) restore();
  };
}

/** The returned function gives the same object for as long as nothing has changed. */
export function trackInherited(readEnv: () => Inherited["env"], mutators: () => Mutator[] = () => []): () => Inherited {
  let last: Inherited = { argv: [] };
  let stopWatching: (() => void) | undefined;
  let isTiming = false;
  let readAt = 0;
  let calls = 0;
  let callsBeforePeriod = 0;
  let readsInPeriod = 0;

  const touch = (): void => {
    touches++;
  };
  const endPeriod = (): void => {
    isTiming = calls !== callsBeforePeriod;
    if (!isTiming) calls = 0;
    callsBeforePeriod = calls;
    readsInPeriod = 0;
    // Whoever kept a reference to `process.env` from before the burst can change it unnoticed.
    touch();
    if (isTiming) clock.backgroundTimer(PERIOD_MS, endPeriod);
    else {
      stopWatching?.();
      stopWatching = undefined;
    }
  };
  const read = (): void => {
    const [cwd, env] = [workingFolder(), readEnv()];
    if (cwd !== last.cwd || !isSameEnv(env, last.env) || !isSameList(process.argv, last.argv)) {
      last = { argv: [...process.argv], cwd, env };
      calls = callsBeforePeriod = readsInPeriod = 0;
    }
    if (calls >= BURST_CALLS)
      stopWatching ??= watchProcess([[process, "chdir"], [process, "loadEnvFile"], ...mutators()], touch);
    if (!isTiming && calls > 0) {
      isTiming = true;
      clock.backgroundTimer(PERIOD_MS, endPeriod);
    }
    readsInPeriod++;
    readAt = clock.now();
    touches = 0;
  };
  return () => {
    calls++;
    const isDue = touches > 0 && (readsInPeriod < MOST_NEEDLESS_READS || clock.now() - readAt > READ_SPACING_MS);
    if (!stopWatching || isDue || !isSameList(process.argv, last.argv)) read();
    return last;
  };
}
