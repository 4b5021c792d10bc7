import type { Chunk } from "../workers/run_chunk.ts";
import type { Contestant, Sink } from "./contestant.ts";

const CHUNKS = 64;
/** Chunks in flight for each worker: one running and one waiting, so that a worker never idles between them. */
const DEPTH = 2;

/** Runs a chunk. `lane` is the worker that has room, for transports that let the caller choose. */
type Send = (chunk: Chunk, lane: number, transfer?: ArrayBuffer[]) => Promise<Chunk>;

/** What an expert writes by hand: 64 chunks, each cut when a worker has room for it. */
export function chunked(workers: number, send: Send): Contestant {
  async function deal(length: number, run: (start: number, end: number, lane: number) => Promise<void>): Promise<void> {
    const size = Math.ceil(length / CHUNKS);
    let next = 0;
    async function feed(lane: number): Promise<void> {
      while (next < length) {
        const start = next;
        next += size;
        await run(start, Math.min(next, length), lane);
      }
    }
    await Promise.all(Array.from({ length: workers * DEPTH }, (_, slot) => feed(slot % workers)));
  }

  async function map(items: unknown[], move = false): Promise<unknown[]> {
    const results: unknown[] = new Array(items.length);
    await deal(items.length, async (start, end, lane) => {
      const chunk = items.slice(start, end);
      const done = (await send(chunk, lane, move ? (chunk as ArrayBuffer[]) : undefined)) as unknown[];
      for (let i = 0; i < done.length; i++) results[start + i] = done[i];
    });
    return results;
  }

  async function typed(values: Float64Array): Promise<Float64Array> {
    const results = new Float64Array(values.length);
    await deal(values.length, async (start, end, lane) => {
      const { buffer } = values.slice(start, end);
      results.set(new Float64Array((await send(buffer, lane, [buffer])) as ArrayBuffer), start);
    });
    return results;
  }

  async function stream(source: AsyncIterable<unknown>, sink: Sink, length: number): Promise<void> {
    const size = Math.ceil(length / CHUNKS);
    const pending: Promise<unknown[]>[] = [];
    let chunk: unknown[] = [];
    let sent = 0;
    for await (const item of source) {
      if (chunk.push(item) < size) continue;
      pending.push(send(chunk, sent++ % workers) as Promise<unknown[]>);
      chunk = [];
      if (pending.length < workers * DEPTH) continue;
      for (const result of (await pending.shift()) ?? []) sink(result);
    }
    if (chunk.length > 0) pending.push(send(chunk, sent % workers) as Promise<unknown[]>);
    for (const done of pending) for (const result of await done) sink(result);
  }

  return { map, move: (items) => map(items, true), stream, typed, slices: typed };
}
