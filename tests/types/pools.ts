import {
  actor,
  close,
  configure,
  cpuCount,
  defaultPool,
  type Job,
  type Mapping,
  Pool,
  type PoolOptions,
  WorkerCrashError,
} from "allcores";
import { typeOf } from "./type_of.ts";

// State, shared and the result of exit are inferred from the options.
await using pool = new Pool({
  shared: { names: ["a"] },
  async init() {
    return { count: this.shared.names.length };
  },
  exit() {
    return `${this.state.count}`;
  },
});
typeOf(pool).is<Pool<{ count: number }, { names: string[] }, string>>();
typeOf(await pool.close()).is<string[]>();

const named = pool.map(
  function (x) {
    return this.shared.names[x + this.state.count];
  },
  [1],
);
typeOf(named).is<Mapping<string>>();
const counts = pool.broadcast(function (extra) {
  return this.state.count + extra;
}, 1);
typeOf(counts).is<Job<number[]>>();
pool.postpone(function () {
  // @ts-expect-error The state has no such field.
  return this.state.missing;
});
typeOf(pool.starmap((a, b) => a + b.length, [[1, "x"]])).is<Mapping<number>>();
typeOf(await pool.mapValues((value) => `${value}`, { a: 1 })).is<{ a: string }>();
typeOf(pool.mapChunks((slice) => slice.map(String), [1])).is<Job<string[]>>();
typeOf(pool.apply((a) => a.length, ["x"])).is<Job<number>>();
typeOf(pool.stats.queued + cpuCount()).is<number>();
typeOf([pool.onIdle(), pool.terminate()]).is<Promise<void>[]>();

const options: PoolOptions = { backend: "process", rateLimit: { count: 1, interval: 1 }, cpuIds: [0, [1, 2]] };
new Pool(options) satisfies Pool;
new Pool() satisfies Pool;
defaultPool() satisfies Pool;
configure({ workers: 1, init: () => ({ count: 0 }) });

// @ts-expect-error A misspelt option.
new Pool({ worker: 2 });
// @ts-expect-error There is no such backend.
new Pool({ backend: "gpu" });

declare const error: unknown;
if (error instanceof WorkerCrashError) {
  typeOf(error.exitCode).is<number | null>();
  typeOf(error.signal).is<string | null>();
}

class Tally {
  total: number;
  constructor(start: number) {
    this.total = start;
  }
  add(amount: number): number {
    return this.total + amount;
  }
  async describe(): Promise<string> {
    return `${this.total}`;
  }
}

await using tally = await actor(Tally, 0);
typeOf(tally.add(1)).is<Promise<number>>();
typeOf(tally.describe()).is<Promise<string>>();
typeOf(await tally.total).is<number>();
typeOf(tally[close]()).is<Promise<void>>();
// @ts-expect-error The constructor takes a number.
actor(Tally, "0");
// @ts-expect-error So does the method.
tally.add("1");
