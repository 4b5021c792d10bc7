/** The plain model: what each item may give, and how often and where it may start. It knows nothing of chunks. */
import assert from "node:assert/strict";
import type { Start } from "./journal.ts";
import type { Fate } from "./task.ts";

/** A result or a failure in a form that `===` can compare. */
export type Outcome = number | string;

export function resultOutcome(value: unknown): Outcome {
  if (typeof value === "number") return value;
  return value instanceof Blob ? `gave a Blob of ${value.size}` : `gave ${value}`;
}

export function failureOutcome(reason: unknown): Outcome {
  return `threw ${reason instanceof Error ? reason.name : reason}`;
}

export const CRASHED = "threw WorkerCrashError";
export const CLOSED = "threw PoolClosedError";
export const QUEUE_FULL = "threw QueueFullError";

/** What was asked of one item, and what the caller then saw of it. */
export interface Entry {
  readonly id: number;
  readonly item: number;
  readonly fate: Fate;
  readonly attempts: number;
  readonly worker: number | undefined;
  /** It cannot run again if its worker is lost. */
  readonly isFragile: boolean;
  /** Undefined for an item of a map that ended without it. */
  outcome?: Outcome;
  /** What the caller saw in full, for the report of a mismatch. */
  seen?: unknown;
  /** The argument of each call of its proxy, which the task makes once at each start. */
  proxyCalls?: number[];
  /** A stream starts this item whenever it gets to it, even in a pause. */
  readonly isStreamed: boolean;
  /** It was cancelled, refused or terminated, which settles its outcome whatever its fate. */
  forced?: Outcome;
  /** Its map has ended, so it may have started and still be running. */
  isAbandoned?: boolean;
  /** It was refused, or was cancelled before the pool could have started it. */
  mustNotStart?: boolean;
}

export const overruns = ({ fate }: Entry): boolean => fate === "heed" || fate === "hang" || fate === "spin";

/** What the item gives when nothing disturbs it, and the attempts that this takes. */
function undisturbed(entry: Entry): [Outcome, attempts: number] {
  const { id, item, fate, attempts } = entry;
  if (overruns(entry)) return ["threw TimeoutError", attempts];
  if (fate === "kill") return [CRASHED, attempts];
  if (fate === "throw" || fate === "reject" || (fate === "flaky" && attempts === 1))
    return [`threw failed ${item}`, attempts];
  if (fate === "uncopyable") return ["threw DataCloneError", 1];
  if (fate === "text") return [`gave text ${item}`, 1];
  if (fate === "blob") return [`gave a Blob of ${id % 1000}`, 1];
  return [item * 2 + 1, fate === "flaky" ? 2 : 1];
}

export const failsByItself = (entry: Entry): boolean => String(undisturbed(entry)[0]).startsWith("threw");

/** `losses` is how many workers the pool lost in the whole scenario. */
export function checkEntry(entry: Entry, starts: Start[], losses: number): void {
  const { fate, outcome, forced, worker } = entry;
  const [expected, attempts] = undisturbed(entry);
  const fail = (problem: string): never =>
    assert.fail(
      `Item ${entry.item} (${fate}) ${problem}, with ${losses} workers lost. Starts: ${JSON.stringify(starts)}`,
    );

  // An item that kills once may do so on its only rerun, after the crash of another.
  const mayCrash = losses > 0 && (entry.isFragile || (fate === "kill once" && losses > 1));
  const isRight = forced ? outcome === forced : outcome === expected || (mayCrash && outcome === CRASHED);
  if (outcome !== undefined && !isRight) fail(`should have "${forced ?? expected}", but has "${entry.seen}"`);

  if (entry.mustNotStart && starts.length > 0) fail("should never have started");
  const most = losses === 0 ? attempts : entry.attempts + losses;
  if (starts.length > most) fail(`should have started at most ${most} times`);
  // A task that is stopped may not get as far as the journal, and a crash may use up an attempt before it starts.
  const isAllNoted = outcome === expected && fate !== "quick" && !overruns(entry) && outcome !== CRASHED;
  const fewest = isAllNoted ? (mayCrash ? 1 : attempts) : 0;
  if (starts.length < fewest) fail(`should have started at least ${fewest} times`);

  const calls = entry.proxyCalls;
  if (calls && (calls.length < fewest || calls.length > starts.length || calls.some((given) => given !== entry.item)))
    fail(`called its proxy with [${calls}]`);

  for (const [i, { attempt, workerId }] of starts.entries()) {
    if (attempt !== null && isAllNoted && losses === 0 && attempt !== i + 1) fail("has the wrong attempt");
    if (workerId !== null && worker !== undefined && workerId !== worker) fail(`should have run on worker ${worker}`);
  }
}
