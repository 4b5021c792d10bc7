/** Drives one pool through one scenario, and compares all that happened with the model. */
import assert from "node:assert/strict";
import type { CaseContext } from "../harness.ts";
import { aWhile, eventually } from "../support/checks.ts";
import { checkEntry, type Entry, overruns } from "./expected.ts";
import { postBurst, postChain } from "./jobs.ts";
import { Journal } from "./journal.ts";
import { type Bench, Ledger } from "./ledger.ts";
import { postMap } from "./maps.ts";
import { postPipeline } from "./pipelines.ts";
import type { Scenario, Step, Work } from "./scenario.ts";
import { type FastPath, Spy } from "./spy.ts";
import { postStream } from "./streams.ts";
import { makeTasks } from "./task.ts";

/** Turns a hang into a failure that still names its scenario. */
const LONGEST_SCENARIO_MS = 120_000;

const POSTERS: Record<Work["via"], (bench: Bench, work: Work) => Promise<void>> = {
  postpone: postBurst,
  apply: postBurst,
  chain: postChain,
  map: postMap,
  mapChunks: postMap,
  parallel: postPipeline,
  stream: postStream,
};

const ONE_ITEM: Omit<Work, "via"> = { stretches: [["noted", 1]], usesThis: false, argument: "number", cancels: [] };

class Run {
  readonly #context: CaseContext;
  readonly #scenario: Scenario;
  readonly #bench: Bench;
  readonly #posted: Promise<void>[] = [];
  /** Lists of jobs that must have started in this order. */
  readonly #orders: Entry[][] = [];
  #fail: (error: unknown) => void = () => {};

  constructor(context: CaseContext, scenario: Scenario) {
    const { board, has, makePool } = context;
    const spy = new Spy(has("lifecycle"));
    const hooks = { init: scenario.hasInit ? () => {} : undefined, exit: has("lifecycle") ? () => {} : undefined };
    const [plain, withThis] = [makeTasks(board.file, false), makeTasks(board.file, true)];
    this.#context = context;
    this.#scenario = scenario;
    this.#bench = {
      journal: new Journal(board.file),
      pool: makePool<unknown, unknown, unknown>({ ...scenario.pool, ...hooks }, spy.wrap),
      ledger: new Ledger(scenario.pool),
      spy,
      tasksFor: ({ usesThis }) => (usesThis ? withThis : plain),
    };
  }

  async run(): Promise<FastPath[]> {
    const { pool, journal, spy } = this.#bench;
    const timer = setTimeout(() => this.#fail(this.#hangError()), LONGEST_SCENARIO_MS);
    try {
      await new Promise<void>((resolve, reject) => {
        this.#fail = reject;
        this.#drive().then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      await pool.terminate();
    }
    this.#checkAll();
    return journal.hasSeenNumberLoop ? [...spy.reached, "number loop"] : [...spy.reached];
  }

  async #drive(): Promise<void> {
    for (const step of this.#scenario.steps) {
      const posted = step.pause ? await this.#postWhilePaused(step) : step.works.map((work) => this.#post(work));
      if (step.waits === "a turn") await new Promise((resolve) => setImmediate(resolve));
      if (step.waits === "an outcome") await Promise.race(posted);
      if (step.waits === "all outcomes") await this.#untilIdle();
    }
    await this.#end();
  }

  #post(work: Work): Promise<void> {
    const posted = POSTERS[work.via](this.#bench, work).catch((error) => this.#fail(error));
    this.#posted.push(posted);
    return posted;
  }

  async #untilIdle(): Promise<void> {
    const { pool, spy } = this.#bench;
    await Promise.all(this.#posted);
    await pool.onIdle();
    assert.deepEqual([pool.stats.running, pool.stats.queued], [0, 0], "An idle pool counts items");
    spy.lookForTakeBack();
  }

  #pause(): void {
    this.#bench.pool.pause();
    this.#bench.ledger.postedInPause = new Set();
  }

  #endPause(): void {
    const { ledger, journal } = this.#bench;
    journal.read();
    for (const { id, item } of ledger.postedInPause ?? []) {
      assert.deepEqual(journal.startsOf(id), [], `Item ${item} was posted and started while the pool was paused`);
    }
    ledger.postedInPause = undefined;
    ledger.waitingJobs.clear();
  }

  async #postWhilePaused({ works, pause }: Step): Promise<Promise<void>[]> {
    this.#pause();
    const posted = works.map((work) => this.#post(work));
    this.#postByPriority();
    await (pause === "briefly" ? aWhile(1) : this.#checkRest());
    this.#endPause();
    this.#bench.pool.resume();
    return posted;
  }

  /** With a single worker, jobs that wait together start by priority, and equals in the order of their calls. */
  #postByPriority(): void {
    if (this.#scenario.pool.workers > 1) return;
    const { entries } = this.#bench.ledger;
    const jobs = [0, 3, -2, 3, 0].map((priority) => {
      void this.#post({ ...ONE_ITEM, via: "apply", priority });
      return { priority, entry: entries[entries.length - 1] };
    });
    this.#orders.push(jobs.sort((a, b) => b.priority - a.priority).map(({ entry }) => entry));
  }

  /** Once the running items of a paused pool have finished, nothing starts, whenever it was posted. */
  async #checkRest(): Promise<void> {
    const { pool, ledger, journal, spy } = this.#bench;
    // Twice, since the pool does not count an item at a new worker before it hears that the worker is up.
    for (let looks = 0; looks < 2; looks++) {
      await aWhile(1);
      await eventually(() => pool.stats.running === 0);
    }
    const atRest = journal.read().length;
    await aWhile(10);
    journal.read();
    // A process may start an item while the pause is still on its way there.
    if (!this.#context.has("sharedMemory") || spy.losses > 0) return;
    for (const entry of ledger.entries) {
      if (entry.forced || entry.isAbandoned || entry.isStreamed || overruns(entry)) continue;
      const late = journal.startsOf(entry.id).filter(({ position }) => position >= atRest);
      assert.deepEqual(late, [], `Item ${entry.item} started while the pool was paused and at rest`);
    }
  }

  async #end(): Promise<void> {
    const { pool, ledger, spy } = this.#bench;
    const { ending } = this.#scenario;
    if (ending === "close when idle") await this.#untilIdle();
    if (ending === "close while paused") {
      this.#pause();
      void this.#post({ ...ONE_ITEM, via: "postpone" });
      await aWhile(1);
      this.#endPause();
    }
    if (ending === "terminate") {
      spy.expectTerminate();
      for (const tell of ledger.beforeTerminate) tell();
    }
    const closed = ending === "terminate" ? pool.terminate() : pool.close();
    ledger.isClosed = true;
    void this.#post({ ...ONE_ITEM, via: "postpone" });
    void this.#post({ ...ONE_ITEM, via: "map", input: "generator" });
    const [exits] = await Promise.all([closed, ...this.#posted]);
    if (exits) assert.equal(exits.length, spy.exitsAskedFor, "close() lacks the result of an exit");
    const { workers, running, queued } = pool.stats;
    assert.deepEqual({ workers, running, queued }, { workers: 0, running: 0, queued: 0 });
  }

  #checkAll(): void {
    const { ledger, journal, spy } = this.#bench;
    journal.read();
    for (const entry of ledger.entries) checkEntry(entry, journal.startsOf(entry.id), spy.losses);
    const { recycleAfter = Number.POSITIVE_INFINITY } = this.#scenario.pool;
    assert.ok(spy.mostItemsOnOneWorker <= recycleAfter, `One worker ran ${spy.mostItemsOnOneWorker} items`);
    for (const order of spy.losses === 0 ? this.#orders : []) {
      const positions = order.flatMap(({ id }) => journal.startsOf(id).map(({ position }) => position));
      assert.deepEqual(
        positions,
        positions.toSorted((a, b) => a - b),
        "Jobs started out of their order of priority",
      );
    }
  }

  #hangError(): Error {
    const { pool, ledger } = this.#bench;
    const waiting = ledger.entries.filter(({ outcome, isAbandoned }) => outcome === undefined && !isAbandoned);
    const first = JSON.stringify(waiting.slice(0, 3));
    return new Error(`${waiting.length} items never settled. Stats: ${JSON.stringify(pool.stats)}. First: ${first}`);
  }
}

/** Gives the fast paths that the scenario reached. */
export function runScenario(context: CaseContext, scenario: Scenario): Promise<FastPath[]> {
  return new Run(context, scenario).run();
}
