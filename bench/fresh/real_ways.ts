import { readFileSync } from "node:fs";
import { chunked } from "../contestants/chunked.ts";
import { workerUrl } from "../contestants/contestant.ts";
import type { Way } from "./way.ts";

const itemsIn = (file: string): string[] => readFileSync(file, "utf8").trimEnd().split("\n");

/** Loads what this way needs on the calling thread. `name` is that of a task in `bench/real`. */
export async function realWay(name: string, way: string): Promise<Way> {
  const work = new URL(`./${name}_work.js`, import.meta.url).href;
  if (way === "allcores") {
    const { default: map } = await import(new URL(`./${name}_pmap.js`, import.meta.url).href);
    return ({ file }) => map(itemsIn(file));
  }
  if (way === "piscina-chunks") {
    const { Piscina } = await import("piscina");
    return ({ file, workers }) => {
      const threads = { minThreads: workers, maxThreads: workers };
      const pool = new Piscina({ filename: workerUrl("real").href, ...threads, recordTiming: false, workerData: work });
      return chunked(workers, (chunk) => pool.run(chunk)).map(itemsIn(file));
    };
  }
  const { task } = await import(work);
  if (way === "loop") return async ({ file }) => itemsIn(file).map((item) => task(item));
  // The ceiling: this process takes its share of the items, and sends its results nowhere.
  return async ({ file, workers, part }) =>
    itemsIn(file).map((item, i) => (i % workers === part ? task(item) : undefined));
}
