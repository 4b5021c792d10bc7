import type { Contestant } from "./contestant.ts";

/** Items in flight while streaming: enough that no worker waits, few enough that no queue grows long. */
const WINDOW = 256;

/** A library used as its README shows: one task for each item. */
export function perItem(call: (item: unknown, transfer?: ArrayBuffer[]) => Promise<unknown>): Contestant {
  return {
    call,
    map: (items) => Promise.all(items.map((item) => call(item))),
    move: (items) => Promise.all(items.map((item) => call(item, [item]))),
    async stream(source, sink) {
      const pending: Promise<unknown>[] = [];
      for await (const item of source) {
        if (pending.push(call(item)) >= WINDOW) sink(await pending.shift());
      }
      for (const result of pending) sink(await result);
    },
  };
}
