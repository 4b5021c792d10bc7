/** The one task of the model test. An item is a number that holds its own id and what the task should do with it. */
import type { TaskContext } from "../../../mod.ts";

export const FATES = [
  // These give a number. Only "quick" leaves the journal alone, so only it is fast enough for every fast path.
  "quick",
  "noted",
  "trace",
  "nap",
  "stall",
  // These give something else.
  "text",
  "blob",
  "uncopyable",
  // These fail by themselves, "flaky" on its first attempt only.
  "throw",
  "reject",
  "flaky",
  // These run until their timeout: "heed" ends when its signal fires, and the other two cost their worker.
  "heed",
  "hang",
  "spin",
  // These end their worker.
  "kill once",
  "kill",
] as const;

export type Fate = (typeof FATES)[number];

export const itemOf = (id: number, fate: Fate): number => id * FATES.length + FATES.indexOf(fate);

/** An item as a task gets it. An array has the item at both ends, and `call` is a proxy. */
export type Argument = number | { item: number; call?(item: number): Promise<number> } | Float64Array;

/** It travels as text inside the functions below, so it must use nothing from this file. */
function behave(argument: Argument, fates: Fate[], journal: string, context?: TaskContext): unknown {
  let item = argument as number;
  if (argument instanceof Float64Array) item = (argument[0] + argument[argument.length - 1]) / 2;
  else if (typeof argument === "object") item = argument.item;
  const fate = fates[item % fates.length];
  if (fate === "quick") return item * 2 + 1;

  const id = Math.floor(item / fates.length);
  const fs = process.getBuiltinModule("node:fs");
  const isDeadly = fate === "kill" || (fate === "kill once" && !fs.readFileSync(journal, "utf8").includes(`[${id},`));
  const isInNumberLoop = fate === "trace" && /numberLoop/.test(new Error().stack ?? "");
  // Wine loses lines that are appended at the same time, so there writers take turns at an exclusive open.
  let lock: number | undefined;
  while (process.platform === "win32" && lock === undefined) {
    try {
      lock = fs.openSync(`${journal}.lock`, fs.constants.O_CREAT | 0x10000000);
    } catch (error) {
      if ((error as { code?: string }).code !== "EBUSY") throw error;
    }
  }
  fs.appendFileSync(journal, `${JSON.stringify([id, context?.attempt, context?.workerId, isInNumberLoop])}\n`);
  if (lock !== undefined) fs.closeSync(lock);

  const answer = typeof argument === "object" && "call" in argument ? argument.call?.(item) : undefined;
  if (answer && fate === "noted") return answer;
  answer?.catch(() => {});

  // Nobody may ever receive the first of these: a task whose signal fires has been given up.
  const result = () => (context?.signal.aborted ? `the signal of ${item} fired` : item * 2 + 1);
  if (isDeadly) process.exit(9);
  if (fate === "throw" || (fate === "flaky" && context?.attempt === 1)) throw `failed ${item}`;
  if (fate === "reject") return Promise.reject(`failed ${item}`);
  if (fate === "text") return `text ${item}`;
  if (fate === "blob") return new Blob(["x".repeat(id % 1000)]);
  if (fate === "uncopyable") return [result];
  if (fate === "nap") return new Promise((resolve) => setTimeout(resolve, 5 + (id % 8))).then(result);
  if (fate === "heed") return new Promise((resolve) => context?.signal.addEventListener("abort", resolve));
  if (fate === "hang") return new Promise(() => {});
  while (fate === "spin");
  for (let ms = 0; fate === "stall" && ms < 25 && !context?.signal.aborted; ms++) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  }
  return result();
}

export interface Tasks {
  ofItem(argument: Argument): unknown;
  ofSlice(slice: Argument[]): Promise<unknown[]>;
  /** It is an async generator if it uses `this`. */
  ofStream(list: Argument[]): Iterable<unknown> | AsyncIterable<unknown>;
}

/**
 * The journal's path is written into the source, as jobs of a function with a scope would not share chunks.
 * A function that mentions `this` is never run by the number loop, so there are two kinds.
 */
export function makeTasks(journal: string, usesThis: boolean): Tasks {
  const call = `(${behave})(argument, ${JSON.stringify(FATES)}, ${JSON.stringify(journal)}${usesThis ? ", this" : ""})`;
  return new Function(`return {
    ofItem: function (argument) { return ${call}; },
    ofSlice: function (slice) { return Promise.all(slice.map((argument) => ${call})); },
    ofStream: ${usesThis ? "async " : ""}function* (list) { for (const argument of list) yield ${call}; },
  };`)();
}
