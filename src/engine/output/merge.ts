/** How the shares that the workers send become a pipeline's answer. They are merged in input order. */
import { beats, type SinkKind } from "../../protocol/pipeline.ts";
import type { Share } from "./part_reader.ts";

export type Combine = (a: unknown, b: unknown) => unknown;

interface Best {
  key: unknown;
  value: unknown;
}

/** Both shares hold at least one value. `into` may be changed. `combine` is the user's, for a reduce. */
export function mergeValues(sink: SinkKind, into: unknown, next: unknown, combine: Combine | undefined): unknown {
  switch (sink) {
    case "count":
      return undefined;
    case "list":
      return append(into as unknown[], next as unknown[]);
    case "sum":
      return [total([total(into as number[])], next as number[])];
    case "min":
    case "max":
      return beats(sink, (next as Best).key, (into as Best).key) ? next : into;
    case "countBy":
      return mergeMaps(into as Map<unknown, number>, next as Map<unknown, number>, (a, b) => a + b);
    case "groupBy":
      return mergeMaps(into as Map<unknown, unknown[]>, next as Map<unknown, unknown[]>, append);
    default:
      return combine?.(into, next);
  }
}

/** The answer, from the one share that all were merged into. */
export function answerOf(sink: SinkKind, { count, value }: Share, initial: unknown): unknown {
  if (sink === "count") return count;
  if (count > 0) {
    if (sink === "sum") return total(value as number[]);
    return sink === "min" || sink === "max" ? (value as Best).value : value;
  }
  if (sink === "combine")
    throw new TypeError("Cannot reduce an empty input with no initial value. Use reduce(add, initial, merge)");
  return { list: [], sum: 0, countBy: new Map(), groupBy: new Map(), reduce: initial }[sink as string];
}

/** Always from left to right, so the bits do not depend on how the numbers were shared out. */
function total(first: number[], second: number[] = []): number {
  let sum = 0;
  for (const number of first) sum += number;
  for (const number of second) sum += number;
  return sum;
}

function append(into: unknown[], values: unknown[]): unknown[] {
  for (const value of values) into.push(value);
  return into;
}

function mergeMaps<V>(into: Map<unknown, V>, next: Map<unknown, V>, join: (a: V, b: V) => V): Map<unknown, V> {
  for (const [key, value] of next) {
    const held = into.get(key);
    into.set(key, held === undefined ? value : join(held, value));
  }
  return into;
}
