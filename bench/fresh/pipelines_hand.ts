import { once } from "node:events";
import { statSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { workerUrl } from "../contestants/contestant.ts";
import { mergeStations, STREAM_LENGTH, type Stations } from "./steps.ts";
import type { Assignment, Way } from "./way.ts";

/** Each worker reads an equal range of the file's bytes. */
function byRanges<T>({ file, workers }: Assignment, work: "count" | "stations"): Promise<T[]> {
  const { size } = statSync(file);
  const startOf = (part: number): number => Math.floor((size * part) / workers);
  return Promise.all(
    Array.from({ length: workers }, async (_, part) => {
      const workerData = { work, file, from: startOf(part), to: startOf(part + 1) };
      return (await once(new Worker(workerUrl("ranges"), { workerData }), "message"))[0];
    }),
  );
}

export const ways: Record<string, Way> = {
  async count(assignment) {
    const counts = new Map<string, number>();
    for (const part of await byRanges<Map<string, number>>(assignment, "count")) {
      for (const [key, count] of part) counts.set(key, (counts.get(key) ?? 0) + count);
    }
    return counts;
  },
  stations: async (assignment) => (await byRanges<Stations>(assignment, "stations")).reduce(mergeStations),
  /** One message for each value. */
  stream: () =>
    new Promise((resolve, reject) => {
      let sum = 0;
      new Worker(workerUrl("ticks"), { workerData: STREAM_LENGTH }).on("error", reject).on("message", (tick) => {
        sum += tick.id;
        if (tick.done) resolve(sum);
      });
    }),
};
