import { Pool, pmap, proxy, type Remote, stream } from "allcores";
import { typeOf } from "./type_of.ts";

function* count(from: number, step = 1) {
  for (let n = from; ; n += step) yield n;
}

typeOf(stream(count, 1)).is<AsyncIterable<number>>();
typeOf(
  stream(async function* (word) {
    yield word.repeat(this.workerId);
  }, "a"),
).is<AsyncIterable<string>>();
typeOf(stream(async () => [Promise.resolve(true)])).is<AsyncIterable<boolean>>();
// @ts-expect-error An argument is missing.
stream(count);
// @ts-expect-error A number cannot be iterated.
stream(() => 1);

const pool = new Pool({ init: () => ({ rows: ["a"] }) });
typeOf(
  pool.stream(function* () {
    yield* this.state.rows;
  }),
).is<AsyncIterable<string>>();

const log = proxy((message: string, level?: number) => message.length + (level ?? 0));
typeOf(log("a")).is<Promise<number>>();
log satisfies Remote<(message: string) => number>;
// @ts-expect-error It takes a string.
log(1);

const cache = proxy(new Map<string, number>());
typeOf(cache.get("a")).is<Promise<number | undefined>>();
typeOf(cache.size).is<Promise<number>>();
// @ts-expect-error It stands for an object.
cache();
// @ts-expect-error A number cannot stay behind.
proxy(1);
typeOf(await pmap((key, from) => from.has(key), ["a"], { args: [cache] })).is<boolean[]>();
