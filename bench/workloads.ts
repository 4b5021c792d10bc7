import type { Order, TaskName } from "./tasks.ts";

/** How the items are handed over and the results taken back. */
export type Shape = "map" | "move" | "stream" | "typed" | "slices" | "shared" | "burst" | "serial" | "script";
export type Input = unknown[] | Float64Array;

export interface Workload {
  name: string;
  description: string;
  shape: Shape;
  task: TaskName;
  /** Timed runs by default: more where a run is short, and so noisy. */
  runs: number;
  input(roundsPerMs: number): Input;
}

export function range<T>(length: number, make: (index: number) => T): T[] {
  const items: T[] = [];
  for (let index = 0; index < length; index++) items.push(make(index));
  return items;
}

export function numbers(length: number): number[] {
  return range(length, (index) => index);
}

export function orders(length: number): Order[] {
  return range(length, (id) => ({
    id,
    customer: `customer ${id % 9973}`,
    price: (id % 1000) + 0.25,
    quantity: id % 7,
    paid: id % 3 === 0,
  }));
}

function work(length: number, ms: (index: number) => number): Workload["input"] {
  return (roundsPerMs) => range(length, (index) => Math.round(ms(index) * roundsPerMs) + index / 65_536);
}

function skewed(name: string, where: string, isHeavy: (index: number) => boolean): Workload {
  return {
    name: `skewed-${name}`,
    description: `4,000 items of 1 µs, but ${where} take 5 ms`,
    shape: "map",
    task: "churn",
    runs: 5,
    input: work(4000, (index) => (isHeavy(index) ? 5 : 0.001)),
  };
}

// A multiplicative generator, so that the heavy items fall in the same irregular places on every run.
function scatter(count: number, length: number): Set<number> {
  const places = new Set<number>();
  for (let state = 1; places.size < count; places.add(state % length)) state = (state * 48_271) % 2_147_483_647;
  return places;
}

function lines(): string[] {
  const filler = "the quick brown fox jumps over the lazy dog ";
  // Cut from one text, as lines read from a file are.
  return range(200_000, (index) => `${index} `.padEnd(100, filler))
    .join("\n")
    .split("\n");
}

function doubles(): Float64Array {
  return new Float64Array(4_000_000).map((_, index) => index / 1000);
}

// Bare buffers, because Deno's worker_threads take some 200 ms to receive each megabyte of a Uint8Array.
function buffers(): ArrayBuffer[] {
  return range(256, (index) => new Uint8Array(2 ** 20).fill(index).buffer);
}

const scattered = scatter(40, 4000);

export const workloads: Workload[] = [
  {
    name: "tiny",
    description: "100,000 numbers, x * 2 + 1",
    shape: "map",
    task: "double",
    runs: 15,
    input: () => numbers(100_000),
  },
  {
    name: "small",
    description: "20,000 items of 15 µs",
    shape: "map",
    task: "churn",
    runs: 7,
    input: work(20_000, () => 0.015),
  },
  {
    name: "numeric",
    description: "20,000 items of 10,000 rounds of Math.imul",
    shape: "map",
    task: "mix",
    runs: 5,
    input: () => numbers(20_000),
  },
  { name: "heavy", description: "64 items of 6 ms", shape: "map", task: "churn", runs: 5, input: work(64, () => 6) },
  skewed("last", "the last 40", (index) => index >= 3960),
  skewed("first", "the first 40", (index) => index < 40),
  skewed("scattered", "40 scattered ones", (index) => scattered.has(index)),
  {
    name: "records",
    description: "50,000 small objects in and out",
    shape: "map",
    task: "invoice",
    runs: 7,
    input: () => orders(50_000),
  },
  {
    name: "text",
    description: "200,000 lines from an async generator, iterated",
    shape: "stream",
    task: "shout",
    runs: 5,
    input: lines,
  },
  {
    name: "typed-into",
    description: "4 million doubles, sqrt(x) * sin(x), by pmap with into",
    shape: "typed",
    task: "wave",
    runs: 7,
    input: doubles,
  },
  {
    name: "typed-chunks",
    description: "4 million doubles, sqrt(x) * sin(x), by pmapChunks",
    shape: "slices",
    task: "wave",
    runs: 7,
    input: doubles,
  },
  {
    name: "typed-shared",
    description: "The same in a SharedArrayBuffer, changed in place",
    shape: "shared",
    task: "wave",
    runs: 7,
    input: doubles,
  },
  {
    name: "buffers-copied",
    description: "256 buffers of 1 MB, copied to the workers",
    shape: "map",
    task: "checksum",
    runs: 5,
    input: buffers,
  },
  {
    name: "buffers-moved",
    description: "256 buffers of 1 MB, moved to the workers",
    shape: "move",
    task: "checksum",
    runs: 5,
    input: buffers,
  },
  {
    name: "burst",
    description: "30,000 jobs posted at once",
    shape: "burst",
    task: "double",
    runs: 7,
    input: () => numbers(30_000),
  },
  {
    name: "latency",
    description: "4,000 jobs, one after another",
    shape: "serial",
    task: "double",
    runs: 7,
    input: () => numbers(4000),
  },
  {
    name: "cold",
    description: "A whole script that imports, maps 4 items and ends",
    shape: "script",
    task: "double",
    runs: 5,
    input: () => numbers(4),
  },
];

export function workloadNamed(name: string): Workload {
  const workload = workloads.find((candidate) => candidate.name === name);
  if (!workload) throw new RangeError(`Cannot find the workload "${name}"`);
  return workload;
}
