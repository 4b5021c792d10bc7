import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import { countIn, isKept, lowBits, pathOf, RANGE_END } from "./steps.ts";
import type { Way } from "./way.ts";

const count: Way = async ({ file }) => {
  const counts = new Map<string, number>();
  const input = createReadStream(file);
  for await (const line of createInterface({ input, crlfDelay: Infinity })) countIn(counts, pathOf(line));
  return counts;
};

function sumRange(end: number): number {
  let sum = 0;
  for (let n = 0; n < end; n++) if (isKept(n)) sum += lowBits(n);
  return sum;
}

export const ways: Record<string, Way> = { count, pmap: count, range: async () => sumRange(RANGE_END) };
