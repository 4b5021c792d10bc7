import { availableParallelism } from "node:os";
import type { Workload } from "../workloads.ts";
import type { Contestant, Setup } from "./contestant.ts";

export interface Entry {
  name: string;
  enters(workload: Workload): boolean;
  /** Imports on demand, so that a process loads its own contestant and no other. */
  start(setup: Setup): Promise<Contestant>;
}

const always = (): boolean => true;
// Four million tasks would take any of these libraries minutes and gigabytes.
const notTyped = ({ shape }: Workload): boolean => !["typed", "slices", "shared"].includes(shape);

// The usually fastest come first, because the first to finish shortens the time limit of the rest.
const libraries: Entry[] = [
  { name: "comlink", enters: notTyped, start: async (setup) => (await import("./comlink.ts")).start(setup) },
  { name: "poolifier", enters: notTyped, start: async (setup) => (await import("./poolifier.ts")).start(setup) },
  { name: "piscina", enters: notTyped, start: async (setup) => (await import("./piscina.ts")).start(setup) },
  { name: "tinypool", enters: notTyped, start: async (setup) => (await import("./tinypool.ts")).start(setup) },
  { name: "workerpool", enters: notTyped, start: async (setup) => (await import("./workerpool.ts")).start(setup) },
];

/** The peers that are given one task for each item. */
export const libraryNames: string[] = libraries.map((entry) => entry.name);

export const roster: Entry[] = [
  { name: "allcores", enters: always, start: async (setup) => (await import("./allcores.ts")).start(setup) },
  { name: "loop", enters: always, start: async (setup) => (await import("./loop.ts")).start(setup) },
  {
    name: "hand",
    enters: ({ shape }) => shape !== "shared",
    start: async (setup) => (await import("./hand.ts")).start(setup),
  },
  {
    name: "piscina-chunks",
    enters: ({ shape }) => !["shared", "burst", "serial", "script"].includes(shape),
    start: async (setup) => (await import("./piscina.ts")).startChunked(setup),
  },
  {
    name: "slot",
    // On one core each side would spin away its whole turn.
    enters: ({ shape }) => shape === "serial" && availableParallelism() > 1,
    start: async (setup) => (await import("./slot.ts")).start(setup),
  },
  ...libraries,
  {
    name: "allcores-process",
    enters: ({ name }) => ["tiny", "small", "heavy"].includes(name),
    start: async (setup) => (await import("./allcores.ts")).startProcesses(setup),
  },
  {
    name: "allcores-monitored",
    enters: ({ name }) => name === "small",
    start: async (setup) => (await import("./allcores.ts")).startMonitored(setup),
  },
];

export function startContestant(name: string, setup: Setup): Promise<Contestant> {
  const entry = roster.find((candidate) => candidate.name === name);
  if (!entry) throw new RangeError(`Cannot find the contestant "${name}"`);
  return entry.start(setup);
}
