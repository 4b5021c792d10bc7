import { type Job, type Mapping, PMapError, partition, pmap, pmapChunks, pmapValues, starmap } from "allcores";
import { typeOf } from "./type_of.ts";

declare const numbers: number[];
declare const lines: AsyncIterable<string>;
declare const pairs: [number, string][];
declare const isSettled: boolean;

// Items are inferred from the inputs, and results from the function.
typeOf(pmap((a, b) => a + b.length, [1], ["x"])).is<Mapping<number>>();
typeOf(pmap(async (x) => `${x}`, numbers)).is<Mapping<string>>();
typeOf(pmap((line, n, byte) => line.length > n + byte, lines, new Set([1]), new Uint8Array(1))).is<Mapping<boolean>>();
typeOf(pmap(([key, value]) => key.repeat(value), new Map([["a", 1]]))).is<Mapping<string>>();
typeOf(pmap((c) => c.length, "text")).is<Mapping<number>>();
typeOf(pmap(Math.sqrt, numbers)).is<Mapping<number>>();
typeOf(pmap(() => 1, numbers)).is<Mapping<number>>();
typeOf(
  pmap(
    (text) => text.length,
    pmap((x) => `${x}`, numbers),
  ),
).is<Mapping<number>>();
typeOf(await pmap((x) => x, numbers)).is<number[]>();
typeOf(await pmap((x) => x, numbers).wait({ timeout: 1 })).is<number[]>();
for await (const x of pmap(async (x) => x, numbers)) typeOf(x).is<number>();

// @ts-expect-error A string is no number.
pmap((x: number) => x, ["x"]);
// @ts-expect-error A number has no length.
pmap((x) => x.length, numbers);
// @ts-expect-error There is no index argument.
pmap((x: number, index: number) => x + index, numbers);
// @ts-expect-error A number is not iterable.
pmap((x) => x, 5);
// @ts-expect-error The function comes first.
pmap(numbers, (x: number) => x);

// Options.
typeOf(pmap((a, b) => a + b.length, [1], lines, { concurrency: 2, ordered: false })).is<Mapping<number>>();
typeOf(pmap((x, unit) => x.toFixed() + unit.trim(), numbers, { args: ["m"] })).is<Mapping<string>>();
typeOf(pmap(({ size, unit }) => unit.repeat(size), [{ size: 1 }], { defaults: { unit: "m" } })).is<Mapping<string>>();
typeOf(await pmap((x) => x, numbers, { into: new Int32Array(1) })).is<Int32Array<ArrayBuffer>>();
(await pmap((x) => x, numbers, { into: Float64Array })) satisfies Float64Array;
for (const outcome of await pmap((x) => `${x}`, numbers, { settled: true })) {
  typeOf(outcome.index).is<number>();
  if (outcome.status === "fulfilled") typeOf(outcome.value).is<string>();
  // @ts-expect-error One that was rejected has no value.
  else outcome.value;
}
typeOf(pmap((x) => x, numbers, { settled: false })).is<Mapping<number>>();
// @ts-expect-error They may be outcomes.
(await pmap((x) => x, numbers, { settled: isSettled })) satisfies number[];
pmap((x) => x, numbers, {
  progress: ({ done, total }) => typeOf([done, total] as const).is<readonly [number, number | undefined]>(),
  worker: (index) => index % 2,
  retry: { maxAttempts: 2, isRetriable: (error) => error instanceof RangeError },
  scope: () => [numbers],
  signal: AbortSignal.timeout(1),
});
pmap(function (x) {
  typeOf([this.index, this.workerId, this.attempt, x]).is<number[]>();
  typeOf(this.signal).is<AbortSignal>();
  typeOf(this.transfer(lines)).is<AsyncIterable<string>>();
}, numbers);

// @ts-expect-error A misspelt option.
pmap((x) => x, numbers, { chunksize: 2 });
// @ts-expect-error A misspelt option beside a right one.
pmap((x) => x, numbers, { ordered: false, chunksize: 2 });
// @ts-expect-error A wrong value.
pmap((x) => x, numbers, { concurrency: "2" });
// @ts-expect-error Scope is a function.
pmap((x) => x, numbers, { scope: { numbers } });
// @ts-expect-error The fixed argument is no string.
pmap((x: number, unit: string) => x + unit, numbers, { args: [1] });

// The other shapes.
typeOf(starmap((n, text) => text.repeat(n), pairs)).is<Mapping<string>>();
typeOf(
  starmap(
    (n, text) => text.repeat(n),
    [
      [1, "a"],
      [2, "b"],
    ],
  ),
).is<Mapping<string>>();
typeOf(starmap((n, text, end) => text.repeat(n) + end.trim(), pairs, { args: ["!"] })).is<Mapping<string>>();
// @ts-expect-error The tuples are the other way round.
starmap((text: string, n: number) => text.repeat(n), pairs);

typeOf(await pmapValues((value, key) => key.repeat(value), { a: 1, b: 2 })).is<{ a: string; b: string }>();
typeOf(pmapValues(async (value, key) => value > key.length, new Map([["a", 1]]))).is<Job<Map<string, boolean>>>();
// @ts-expect-error The values are numbers.
pmapValues((value: string) => value, { a: 1 });

typeOf(pmapChunks((slice, offset) => slice.map((x) => `${x + offset}`), numbers)).is<Job<string[]>>();
(await pmapChunks((slice) => slice.map(Math.sqrt), new Float64Array(4), {
  rowLength: 2,
  parts: 2,
})) satisfies Float64Array;
// @ts-expect-error A set cannot be sliced.
pmapChunks((slice) => slice, new Set([1]));

typeOf([...partition(numbers, 2)]).is<number[][]>();
typeOf([...partition(numbers, { parts: 2 })]).is<number[][]>();
for await (const part of partition(lines, 2)) typeOf(part).is<string[]>();
// @ts-expect-error Parts need a length.
partition(lines, { parts: 2 });

declare const error: unknown;
if (error instanceof PMapError) {
  typeOf(error.index).is<number>();
  typeOf(error.results).is<unknown[]>();
}
