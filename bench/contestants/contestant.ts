import type { TaskName } from "../tasks.ts";

export interface Setup {
  task: TaskName;
  workers: number;
  /** A four-item script, which should load nothing that only helps long queues. */
  cold?: boolean;
}

export type Sink = (result: unknown) => void;

/** One way to run one task. The roster enters a contestant only for the shapes that it has methods for. */
export interface Contestant {
  map(items: unknown[]): Promise<unknown[]>;
  move?(items: ArrayBuffer[]): Promise<unknown[]>;
  /** Hands each result to `sink` in order, reading only a bounded way ahead. */
  stream?(source: AsyncIterable<unknown>, sink: Sink, length: number): Promise<void>;
  typed?(values: Float64Array): Promise<Float64Array>;
  slices?(values: Float64Array): Promise<Float64Array>;
  /** Changes values that are in shared memory, in place. */
  shared?(values: Float64Array): Promise<unknown>;
  call?(item: unknown): Promise<unknown>;
  /** Only where a script would not end without it. */
  close?(): unknown;
}

/** Programs and workers are compiled side by side into one folder. */
export function workerUrl(name: string): URL {
  return new URL(`./${name}_worker.js`, import.meta.url);
}
