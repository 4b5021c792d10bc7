import { taskNamed, waveSlice } from "../tasks.ts";
import type { Contestant, Setup, Sink } from "./contestant.ts";

export function start(setup: Setup): Contestant {
  const task = taskNamed(setup.task);

  async function map(items: unknown[]): Promise<unknown[]> {
    const results: unknown[] = new Array(items.length);
    for (let i = 0; i < items.length; i++) results[i] = task(items[i]);
    return results;
  }

  async function typed(values: Float64Array): Promise<Float64Array> {
    const results = new Float64Array(values.length);
    for (let i = 0; i < values.length; i++) results[i] = task(values[i]) as number;
    return results;
  }

  async function stream(source: AsyncIterable<unknown>, sink: Sink): Promise<void> {
    for await (const item of source) sink(task(item));
  }

  const shared = async (values: Float64Array): Promise<unknown> => waveSlice(values);
  return { map, move: map, stream, typed, slices: typed, shared, call: async (item) => task(item) };
}
