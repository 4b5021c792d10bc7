/** What the model test may ask of a pool, as plain data, and the random choice among it. */
import fc from "fast-check";
import type { Capability } from "../harness.ts";
import type { Fate } from "./task.ts";

/** So many items in a row with one fate. */
export type Stretch = [fate: Fate, count: number];

export interface Cancel {
  /** "once started" waits for the start of an item that naps or stalls. */
  when: "at once" | "once started";
  /** Chooses the item, as a remainder. */
  pick: number;
  /** The job that is cancelled comes this many places after that item. A map is cancelled whole. */
  ahead: number;
}

/** One burst of jobs, or one map. */
export interface Work {
  /** "chain" posts each job when the one before it has settled. */
  via: "postpone" | "apply" | "chain" | "map" | "mapChunks" | "parallel" | "stream";
  stretches: Stretch[];
  usesThis: boolean;
  argument: "number" | "record" | "transfer" | "proxy";
  cancels: Cancel[];
  cancelsBySignal?: boolean;
  // `postpone` has no options.
  priority?: number;
  attempts?: number;
  timeout?: number;
  worker?: number | "by index";
  // The rest is for maps.
  input?: "array" | "set" | "generator" | "async generator" | "generator that throws";
  /** The map is iterated, and left after this many results if it has so many. */
  iterates?: number;
  chunkSize?: number;
  concurrency?: number;
  maxPending?: number;
  results?: "settled" | "settled, in any order";
  /** How a pipeline that is not iterated gathers its results. Each way keeps them all, in order. */
  gathers?: "toArray" | "reduce" | "groupBy";
  /** The pipeline's input is a range of indexes, which the workers make in blocks. */
  isOverRange?: boolean;
  /** The pipeline adds values with `flatMap`, and drops them again with `filter`. */
  addsAndDrops?: boolean;
}

export interface Step {
  works: Work[];
  /** Whether the pool is paused while the works are posted, and if so, whether it may come to rest before it resumes. */
  pause?: "briefly" | "until at rest";
  /** What the next step waits for. */
  waits: "nothing" | "a turn" | "an outcome" | "all outcomes";
}

export interface Scenario {
  pool: {
    workers: number;
    concurrencyPerWorker?: number;
    recycleAfter?: number;
    rerunAfterCrash?: boolean;
    maxQueued?: number;
    idleTimeout?: number;
    minWorkers?: number;
  };
  hasInit: boolean;
  steps: Step[];
  ending: "close when idle" | "close" | "close while paused" | "terminate";
}

type Has = (capability: Capability) => boolean;

/** No item that ends by itself comes near it, on any machine. */
const LONG_TIMEOUT = 170_000;
const SHORT_TIMEOUT = 10;
/** Where each item needs a message of its own, a work is cut down to about this many. */
const MOST_SINGLE_ITEMS = 40;

const between = (min: number, max: number) => fc.integer({ min, max });
const weighted = <T>(...choices: [weight: number, arbitrary: fc.Arbitrary<T>][]) =>
  fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
/** One time in `freq`, one of these values. */
const rarely = <const T>(freq: number, ...values: T[]) =>
  weighted<T | undefined>([freq - 1, fc.constant(undefined)], [1, fc.constantFrom(...values)]);
const stretch = (fates: Fate[], min: number, max: number): fc.Arbitrary<Stretch> =>
  fc.tuple(fc.constantFrom(...fates), between(min, max));

const anyStretch = weighted(
  [3, stretch(["quick"], 1, 1500)],
  [2, stretch(["nap", "noted"], 1, 60)],
  [4, stretch(["trace", "text", "blob", "uncopyable", "throw", "reject", "flaky"], 1, 3)],
  [1, stretch(["stall"], 1, 1)],
);
const mixture = fc.array(anyStretch, { minLength: 1, maxLength: 6 });

/** Quick items let the chunks grow, so that the slow ones in the middle share a chunk with hundreds of others. */
const crowd = fc.tuple(
  stretch(["quick"], 1000, 2500),
  stretch(["trace"], 1, 1),
  weighted([1, stretch(["nap"], 1, 20)], [1, stretch(["nap"], 60, 120)]),
  stretch(["stall"], 1, 1),
  stretch(["quick"], 300, 1500),
);

const cancel: fc.Arbitrary<Cancel> = fc.record({
  when: fc.constantFrom("at once", "once started", "once started", "once started"),
  pick: fc.nat(10_000),
  ahead: fc.constantFrom(0, 0, 1, 50, 100),
});
const someCancels = fc.array(cancel, { minLength: 1, maxLength: 4 });
const rareCancels = weighted([3, fc.constant<Cancel[]>([])], [1, fc.array(cancel, { minLength: 1, maxLength: 1 })]);

const common = {
  usesThis: fc.boolean(),
  argument: fc.constantFrom("number", "number", "number", "number", "record", "transfer", "proxy"),
};
const taskOptions = {
  cancelsBySignal: fc.boolean(),
  priority: rarely(2, -1, 1, 2),
  attempts: rarely(2, 2, 3),
  timeout: rarely(8, LONG_TIMEOUT),
  worker: rarely<number | "by index">(4, 0, 1, "by index"),
};
const mapOptions = {
  input: fc.constantFrom("array", "array", "array", "set", "generator", "async generator", "generator that throws"),
  iterates: rarely(3, 1, 30, 900, 100_000),
  chunkSize: rarely(4, 1, 16, 200),
  concurrency: rarely(5, 1, 3),
  maxPending: rarely(6, 10, 300),
  results: rarely(2, "settled", "settled", "settled, in any order"),
};

const via = (name: Work["via"]) => ({ via: fc.constant(name), ...common });
const eitherShape = fc.oneof(mixture, crowd);

const bursts: fc.Arbitrary<Work> = fc.record({ ...via("postpone"), stretches: eitherShape, cancels: someCancels });
/** Single cancels in the middle of a shared chunk, which is where one job can most easily touch another. */
const crowdedBursts: fc.Arbitrary<Work> = fc.record({
  ...via("postpone"),
  argument: fc.constant("number"),
  stretches: crowd,
  cancels: fc.array(
    cancel.map((each): Cancel => ({ ...each, when: "once started" })),
    { minLength: 1, maxLength: 3 },
  ),
});
const chains: fc.Arbitrary<Work> = fc.record({
  ...via("chain"),
  stretches: fc.tuple(stretch(["quick"], 50, 150), stretch(["throw", "text", "nap"], 0, 1), stretch(["quick"], 1, 50)),
  cancels: fc.constant([]),
});
const applies: fc.Arbitrary<Work> = fc.record({
  ...via("apply"),
  ...taskOptions,
  stretches: mixture,
  cancels: rareCancels,
});
const maps: fc.Arbitrary<Work> = fc.record({
  ...via("map"),
  ...taskOptions,
  ...mapOptions,
  stretches: eitherShape,
  cancels: rareCancels,
});
const pipelines: fc.Arbitrary<Work> = fc
  .record({
    ...via("parallel"),
    ...taskOptions,
    worker: fc.constant(undefined),
    input: mapOptions.input,
    iterates: mapOptions.iterates,
    concurrency: mapOptions.concurrency,
    gathers: fc.constantFrom("toArray", "reduce", "groupBy"),
    isOverRange: fc.boolean(),
    addsAndDrops: fc.boolean(),
    stretches: eitherShape,
    cancels: rareCancels,
  })
  .map((work) => (work.isOverRange ? { ...work, argument: "number", input: undefined } : work));
const slices: fc.Arbitrary<Work> = fc.record({
  ...via("mapChunks"),
  ...taskOptions,
  argument: fc.constantFrom("number", "transfer"),
  stretches: fc.array(stretch(["quick", "noted", "nap", "text"], 1, 30), { minLength: 1, maxLength: 3 }),
  cancels: rareCancels,
});
const streams: fc.Arbitrary<Work> = fc.record({
  ...via("stream"),
  argument: fc.constantFrom("number", "number", "proxy"),
  iterates: fc.constantFrom(1, 30, 900, 100_000, 100_000),
  stretches: eitherShape,
  cancels: fc.constant([]),
});

function overruns(fates: Fate[]): fc.Arbitrary<Work> {
  return fc.record({
    ...common,
    ...taskOptions,
    via: fc.constantFrom("apply", "map"),
    usesThis: fc.constant(true),
    attempts: rarely(fates.includes("heed") ? 2 : 8, 2),
    timeout: fc.constant(SHORT_TIMEOUT),
    stretches: fc.tuple(stretch(fates, 1, fates.includes("heed") ? 3 : 1)),
    cancels: rareCancels,
  });
}

/** Any work, with an item that ends its worker put in among the others. */
const deadly: fc.Arbitrary<Work> = fc
  .tuple(
    fc.oneof(bursts, applies, maps, pipelines, pipelines, streams),
    fc.constantFrom<Fate>("kill once", "kill once", "kill"),
    fc.nat(6),
  )
  .map(([work, fate, at]) => ({ ...work, stretches: work.stretches.toSpliced(at, 0, [fate, 1]) }));

const ordinary = weighted(
  [2, bursts],
  [4, crowdedBursts],
  [1, chains],
  [2, applies],
  [5, maps],
  [1, slices],
  [3, pipelines],
  [2, streams],
  [1, overruns(["heed"])],
);

const stepOf = (works: fc.Arbitrary<Work[]>): fc.Arbitrary<Step> =>
  fc.record({
    works,
    pause: rarely(4, "briefly", "until at rest"),
    waits: fc.constantFrom("nothing", "a turn", "an outcome", "all outcomes"),
  });

function possibleFate({ via, usesThis, argument }: Work, fate: Fate): Fate {
  if (fate === "flaky" && !usesThis) return "throw";
  // A pipeline copies the answer of many items at once, so no single one is to blame.
  if (fate === "uncopyable" && via === "parallel") return "text";
  // A sync generator cannot await.
  const awaits = fate === "nap" || fate === "reject" || (fate === "noted" && argument === "proxy");
  return via === "stream" && !usesThis && awaits ? "trace" : fate;
}

/** Leaves out what the backend lacks, and what would only make the work slow. */
function adapt(work: Work, pool: Scenario["pool"], has: Has): Work {
  const worker = typeof work.worker === "number" ? work.worker % pool.workers : work.worker;
  const adapted = { ...work, worker: has("affinity") ? worker : undefined };
  const isMessageEach =
    work.via === "apply" ||
    work.argument === "transfer" ||
    work.argument === "proxy" ||
    work.timeout !== undefined ||
    work.chunkSize === 1 ||
    work.maxPending === 10 ||
    adapted.worker === "by index" ||
    pool.rerunAfterCrash === false ||
    // On a cluster a message costs a hundred times as much.
    (!has("programs") && (work.via === "chain" || work.chunkSize === 16)) ||
    // After a crash, each item of the lost chunk runs alone.
    (!has("programs") && work.stretches.some(([fate]) => fate.startsWith("kill")));
  const awaitsFew =
    work.via === "stream" ||
    work.isOverRange ||
    work.concurrency !== undefined ||
    pool.concurrencyPerWorker !== undefined;
  const stretches = work.stretches.map(([fate, count]): Stretch => {
    let most = isMessageEach ? Math.ceil(MOST_SINGLE_ITEMS / work.stretches.length) : count;
    if (fate === "nap" && awaitsFew) most = Math.min(most, 4);
    return [possibleFate(work, fate), Math.min(count, most)];
  });
  return { ...adapted, stretches };
}

function scenarios(has: Has): fc.Arbitrary<Scenario> {
  const lifecycle = <T>(arbitrary: fc.Arbitrary<T>) => (has("lifecycle") ? arbitrary : fc.constant(undefined));
  const costly = has("isolation") ? weighted([2, deadly], [1, overruns(["hang", "spin"])]) : overruns(["hang"]);
  return fc
    .record({
      pool: fc.record({
        workers: has("affinity") ? fc.constantFrom(1, 1, 2, 2, 3) : fc.constant(2),
        concurrencyPerWorker: rarely(5, 1, 4),
        recycleAfter: lifecycle(rarely(5, 3000, 5000)),
        rerunAfterCrash: rarely(10, false),
        maxQueued: rarely(6, 3, 30, 2000),
        idleTimeout: lifecycle(rarely(8, 20)),
        minWorkers: lifecycle(rarely(2, 1)),
      }),
      hasInit: fc.boolean(),
      steps: fc.array(stepOf(fc.array(ordinary, { minLength: 1, maxLength: 3 })), { minLength: 4, maxLength: 8 }),
      // Most scenarios lose no worker, since only then must every item run exactly once.
      costlyStep: weighted([3, fc.constant(undefined)], [2, fc.tuple(fc.nat(5), stepOf(fc.tuple(costly, ordinary)))]),
      ending: fc.constantFrom("close when idle", "close when idle", "close", "close while paused", "terminate"),
    })
    .map(({ pool, hasInit, steps, costlyStep, ending }) => {
      const all = costlyStep ? steps.toSpliced(costlyStep[0], 0, costlyStep[1]) : steps;
      const adapted = all.map((step) => ({ ...step, works: step.works.map((work) => adapt(work, pool, has)) }));
      return { pool, hasInit, steps: adapted, ending };
    });
}

export function scenarioOf(seed: number, has: Has): Scenario {
  return fc.sample(scenarios(has), { seed, numRuns: 1, unbiased: true })[0];
}

/** One worker and a chain of quick jobs, which is all that the mailbox needs besides two free cores. */
export const LONG_CHAIN: Scenario = {
  pool: { workers: 1 },
  hasInit: false,
  steps: Array.from({ length: 4 }, () => ({
    works: [{ via: "chain", stretches: [["quick", 300]], usesThis: false, argument: "number", cancels: [] }],
    waits: "all outcomes",
  })),
  ending: "close when idle",
};
