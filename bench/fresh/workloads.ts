import { range } from "../workloads.ts";
import { eventsFile, listFile, packageFiles, stationsFile } from "./inputs.ts";

/** Work that is timed as a program's first run: in a new process each time, with imports and worker start counted. */
export interface FreshWorkload {
  name: string;
  description: string;
  /** The ways of doing it. The results of the first are taken as right. */
  ways: string[];
  /** Gives the path of the file that it reads. */
  prepare(): string;
}

export const EVENTS = 1_350_000;

/** The file holds one item a line. `bench/real/<name>_work.ts` holds the task. */
function real(name: string, description: string, prepare: () => string): FreshWorkload {
  return { name: `real-${name}`, description, ways: ["loop", "allcores", "piscina-chunks", "ceiling"], prepare };
}

export const realWork: FreshWorkload[] = [
  real("acorn", "Parse 12 MB of JavaScript files with acorn", () =>
    listFile("acorn", packageFiles("*.{js,mjs,cjs}", 200_000, 12e6)),
  ),
  real("markdown", "Render every Markdown file in node_modules with marked", () =>
    listFile("markdown", packageFiles("*.md", Infinity, Infinity)),
  ),
  real("terser", "Minify 1 MB of JavaScript files with terser", () =>
    listFile("terser", packageFiles("*.js", 50_000, 1e6)),
  ),
  real("bcrypt", "Hash 24 passwords with bcryptjs", () =>
    listFile(
      "bcrypt",
      range(24, (i) => `correct horse ${i}`),
    ),
  ),
  real("gzip", "Gzip 50 MB of files from node_modules", () => listFile("gzip", packageFiles("*.*", 2e6, 50e6))),
  real("zod", "Parse and check 300,000 JSON lines with zod", () => eventsFile(300_000)),
];

export const pipelines: FreshWorkload[] = [
  {
    name: "pipeline-count",
    description: "Count 200 MB of JSON lines by a key",
    ways: ["loop", "allcores", "hand"],
    prepare: () => eventsFile(EVENTS),
  },
  {
    name: "pipeline-pmap",
    description: "The same, iterating pmap(fn, lines(file))",
    ways: ["loop", "allcores"],
    prepare: () => eventsFile(EVENTS),
  },
  {
    name: "pipeline-stations",
    description: "Minimum, mean and maximum by station over 20 million lines",
    ways: ["hand", "allcores"],
    prepare: stationsFile,
  },
  {
    name: "pipeline-range",
    description: "range(1e9) through a cheap filter, map and sum",
    ways: ["loop", "allcores"],
    prepare: () => "",
  },
  {
    name: "pipeline-stream",
    description: "A generator in a worker yields a million small values",
    ways: ["hand", "allcores"],
    prepare: () => "",
  },
];

export const freshWorkloads: FreshWorkload[] = [...realWork, ...pipelines];
