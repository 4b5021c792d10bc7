import type { Pool } from "../../../mod.ts";
import type { Entry } from "./expected.ts";
import type { Journal } from "./journal.ts";
import type { Scenario, Work } from "./scenario.ts";
import type { Spy } from "./spy.ts";
import { itemOf, type Tasks } from "./task.ts";

/** Ids go on rising from one scenario to the next, so a late line in the journal is taken for no other item. */
let lastId = 0;

/** What the test has done to one pool so far, from which the model knows what the pool must do next. */
export class Ledger {
  readonly entries: Entry[] = [];
  isClosed = false;
  /** While the pool is paused: the items posted since, which cannot have started. */
  postedInPause: Set<Entry> | undefined;
  /** The jobs among them that still wait. The pool's queue holds at least these. */
  readonly waitingJobs = new Set<Entry>();
  /** The jobs and streams that have not settled. At most so many count toward `maxQueued`. */
  unsettled = 0;
  /** Each tells one piece of work that the pool is about to be terminated. */
  readonly beforeTerminate: (() => void)[] = [];
  readonly #options: Scenario["pool"];

  constructor(options: Scenario["pool"]) {
    this.#options = options;
  }

  get queueMayBeFull(): boolean {
    return this.unsettled >= (this.#options.maxQueued ?? Number.POSITIVE_INFINITY);
  }

  get queueMustBeFull(): boolean {
    return this.waitingJobs.size >= (this.#options.maxQueued ?? Number.POSITIVE_INFINITY);
  }

  /** The worker on which an item of this work must run, if any. A job's index is 0. */
  workerFor({ worker }: Work, index: number): number | undefined {
    return worker === "by index" ? (index >> 1) % this.#options.workers : worker;
  }

  addEntries(work: Work): Entry[] {
    const fates = work.stretches.flatMap(([fate, count]) => Array.from({ length: count }, () => fate));
    return fates.map((fate, index) => {
      const id = ++lastId;
      const isSliced = work.via === "mapChunks" && work.worker === "by index";
      const entry = {
        id,
        item: itemOf(id, fate),
        fate,
        attempts: work.attempts ?? 1,
        worker: isSliced ? undefined : this.workerFor(work, work.via === "map" ? index : 0),
        isStreamed: work.via === "stream",
        isFragile: work.via === "stream" || work.argument === "transfer" || this.#options.rerunAfterCrash === false,
      };
      this.entries.push(entry);
      return entry;
    });
  }
}

/** All that is needed to post a work and to check it. */
export interface Bench {
  pool: Pool;
  ledger: Ledger;
  journal: Journal;
  spy: Spy;
  tasksFor(work: Work): Tasks;
}
