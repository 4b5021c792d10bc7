/** The two ends of a map, a pipeline or a stream: its input, and the loop that takes its results. */
import { asAsync } from "../support/checks.ts";
import type { Work } from "./scenario.ts";
import type { Argument } from "./task.ts";

export const INPUT_FAILURE = "the input failed";

export function inputOf({ input = "array" }: Work, items: Argument[]) {
  const state = { isOpen: false };
  function* generate() {
    state.isOpen = true;
    try {
      yield* items;
      if (input === "generator that throws") throw INPUT_FAILURE;
    } finally {
      state.isOpen = false;
    }
  }
  if (input === "array" || input === "set") return { state, input: input === "set" ? new Set(items) : items };
  return { state, input: input === "async generator" ? asAsync(generate()) : generate() };
}

/** The results that the caller got, and the error that then ended the work, if any. */
export interface Consumed {
  results: unknown[];
  failure?: { reason: unknown };
}

export async function consume(source: unknown, { iterates }: Work): Promise<Consumed> {
  const results: unknown[] = [];
  try {
    if (iterates === undefined) return { results: (await source) as unknown[] };
    for await (const result of source as AsyncIterable<unknown>) if (results.push(result) === iterates) break;
    return { results };
  } catch (reason) {
    return { results, failure: { reason } };
  }
}
