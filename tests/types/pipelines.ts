import { type Job, lines, type Mapping, type Pipeline, Pool, parallel, pmap, range, stream } from "allcores";
import { typeOf } from "./type_of.ts";

type Failure = { level: "error"; path: string; ms: number };
type Entry = Failure | { level: "info"; text: string };
declare function parse(line: string): Entry | undefined;
const isFailure = (entry: Entry): entry is Failure => entry.level === "error";

// Types are inferred through a whole chain, and a guard narrows, whether it is declared or inferred.
const failures = parallel(lines("log.ndjson", { skip: 1 }))
  .map(async (line) => parse(line))
  .filter((entry) => entry !== undefined)
  .filter(isFailure)
  .take(10);
typeOf(failures).is<Pipeline<Failure>>();
typeOf(failures.filter((failure) => failure.ms)).is<Pipeline<Failure>>();
typeOf(failures.flatMap((failure) => failure.path.split("/"))).is<Pipeline<string>>();
typeOf(failures.flatMap(async (failure) => new Set([failure.ms]))).is<Pipeline<number>>();
typeOf(
  failures.flatMap(async function* (failure) {
    yield failure.ms > 0;
  }),
).is<Pipeline<boolean>>();
for await (const failure of failures) typeOf(failure).is<Failure>();

// Each ending.
typeOf(failures.toArray()).is<Job<Failure[]>>();
typeOf(failures.forEach((failure) => void failure.ms)).is<Job<void>>();
typeOf([failures.count(), failures.map((failure) => failure.ms).sum()]).is<Job<number>[]>();
typeOf([failures.min((failure) => failure.ms), failures.max()]).is<Job<Failure | undefined>[]>();
typeOf(failures.countBy(async (failure) => failure.path)).is<Job<Map<string, number>>>();
typeOf(failures.groupBy((failure) => failure.ms)).is<Job<Map<number, Failure[]>>>();
typeOf([failures.some((failure) => failure.ms), failures.every((failure) => failure.path)]).is<Job<boolean>[]>();
typeOf(parallel([] as Entry[]).find(isFailure)).is<Job<Failure | undefined>>();
typeOf(parallel(range(9)).reduce((a, b) => a * b)).is<Job<number>>();
typeOf(
  failures.reduce(
    (total, failure) => total + failure.ms,
    0,
    (a, b) => a + b,
  ),
).is<Job<number>>();
typeOf(
  failures.reduce(
    (paths, failure) => paths.add(failure.path),
    new Set<string>(),
    (a, b) => new Set([...a, ...b]),
  ),
).is<Job<Set<string>>>();

// @ts-expect-error Only numbers have a sum.
failures.sum();
// @ts-expect-error An initial value needs a merge.
failures.reduce((total, failure) => total + failure.ms, 0);
// @ts-expect-error A step gets the item alone.
failures.map((failure: Failure, index: number) => failure.ms + index);
// @ts-expect-error A string would be taken apart into characters.
failures.flatMap((failure) => failure.path);
// @ts-expect-error That is an option of maps alone.
parallel([1], { settled: true });

// Inputs, and a pool's state.
typeOf(range(1, 9, 2).length).is<number>();
typeOf(pmap((line) => line.length, lines(new URL("file:///a")))).is<Mapping<number>>();
typeOf(parallel(stream(() => ["a"])).map(Number)).is<Pipeline<number>>();
const pool = new Pool({ init: () => ({ names: ["a"] }) });
const names = pool
  .parallel(range(1))
  .filter((n) => n >= 0)
  .map(function (n) {
    return this.state.names[n];
  });
typeOf(names.toArray()).is<Job<string[]>>();
