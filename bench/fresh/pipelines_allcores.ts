import { lines, parallel, pmap, range, stream } from "allcores";
import {
  addReading,
  countIn,
  isKept,
  lowBits,
  mergeStations,
  pathOf,
  RANGE_END,
  STREAM_LENGTH,
  type Stations,
  ticks,
} from "./steps.ts";
import type { Way } from "./way.ts";

export const ways: Record<string, Way> = {
  count: async ({ file }) => parallel(lines(file)).countBy(pathOf),
  async pmap({ file }) {
    const counts = new Map<string, number>();
    for await (const path of pmap(pathOf, lines(file))) countIn(counts, path);
    return counts;
  },
  stations: async ({ file }) => parallel(lines(file)).reduce(addReading, new Map() as Stations, mergeStations),
  range: async () => parallel(range(RANGE_END)).filter(isKept).map(lowBits).sum(),
  async stream() {
    let sum = 0;
    for await (const { id } of stream(ticks, STREAM_LENGTH)) sum += id;
    return sum;
  },
};
