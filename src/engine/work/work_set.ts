import type { Clock } from "../../base/clock.ts";
import type { WorkloadOutcome } from "../../base/events.ts";
import type { JobPromise } from "../../base/job.ts";
import type { CallSite } from "../../functions/call_site.ts";
import type { EventHub } from "../event_hub.ts";
import type { Chunk } from "./chunk.ts";
import { JobGroup } from "./job_group.ts";
import { WaitingJobs } from "./waiting_jobs.ts";
import { type Verdict, WorkQueue } from "./work_queue.ts";
import type { PoolShape, Workload, WorkloadOwner, WorkSpec } from "./workload.ts";

/** Once this many workloads wait, further jobs wait as `WaitingJobs`. */
const MOST_QUEUED_GROUPS = 256;

/** What a worker says to the next chunk of a workload. */
export type Judge = (workload: Workload, chunk: Chunk) => Exclude<Verdict, "remove">;

export interface WorkEvents {
  /** There may be something new to send, or nothing left to do. */
  changed(): void;
  /** A workload needs this many workers soon, if the number is known, but cannot be sent yet. */
  preparing(items: number | undefined): void;
  /** The unstarted items of the chosen workloads should make way for work that has just come. */
  makeWay(pick: (workload: Workload) => boolean): void;
  abandoned(workload: Workload, index: number, reason: unknown): void;
  released(workload: Workload, reason: unknown): void;
}

/** All the unfinished work of a pool, and the order in which it gets workers. */
export class WorkSet implements WorkloadOwner {
  readonly shape: PoolShape;
  readonly clock: Clock;
  readonly workloads: Set<Workload> = new Set();
  completed = 0;
  failed = 0;
  readonly #events: WorkEvents;
  readonly #hub: EventHub;
  readonly #queue = new WorkQueue<Workload | WaitingJobs>();
  /** By `pin`. None is empty. */
  readonly #waiting = new Map<number, WaitingJobs>();
  /** The group of the job that was posted last, which the next job may join. */
  #openGroup: JobGroup | undefined;
  /** How many workloads wait for their function's code. */
  #preparing = 0;
  #lowestPriority = Number.POSITIVE_INFINITY;
  // The search under way, kept here so that `#visit` needs no closure.
  #workerId = 0;
  #isPinnedOnly = false;
  #judge: Judge = () => "take";

  constructor(shape: PoolShape, clock: Clock, hub: EventHub, events: WorkEvents) {
    this.shape = shape;
    this.clock = clock;
    this.#hub = hub;
    this.#events = events;
  }

  get isEmpty(): boolean {
    return this.workloads.size === 0 && this.#waiting.size === 0;
  }

  /** How many workloads may have items to give. */
  get queued(): number {
    return this.#queue.size;
  }

  /** Counts the items that are known and have not settled, in the workloads that `pick` chooses and in waiting jobs. */
  unsettled(pick: (workload: Workload) => boolean): number {
    let count = 0;
    for (const workload of this.workloads) if (pick(workload)) count += workload.unsettled;
    for (const { size } of this.#waiting.values()) count += size;
    return count;
  }

  /** Whether this holds for all the work. It never does for waiting jobs. */
  every(holds: (workload: Workload) => boolean): boolean {
    return this.#waiting.size === 0 && [...this.workloads].every(holds);
  }

  add(workload: Workload): void {
    if (this.workloads.size === 1) this.#endSolitude();
    if (this.#admit(workload, false)) this.#makeWayFor(workload.priority);
  }

  /** Adds one background job, and copies its arguments. */
  post(spec: WorkSpec, args: unknown, site: CallSite): JobPromise<unknown> {
    const open = this.#openGroup;
    if (open?.admits(spec)) {
      const job = open.add(args, site);
      if (!open.isOver) this.#queue.add(open);
      return job;
    }
    open?.seal();
    this.#openGroup = undefined;
    const { worker, signal } = spec.options;
    const pin = typeof worker === "number" ? worker : -1;
    const mustWait = this.#waiting.has(pin) || this.#queue.size + this.#preparing >= MOST_QUEUED_GROUPS;
    if (mustWait && !signal?.aborted && !spec.fn.failure) return this.#postWaiting(pin, spec, args, site);
    const group = new JobGroup(this, spec);
    const job = group.add(args, site);
    this.#openGroup = group;
    this.add(group);
    return job;
  }

  /** The first workload whose next chunk `judge` takes. Those that have nothing leave the queue until they are woken. */
  next(workerId: number, judge: Judge, isPinnedOnly = false): Workload | undefined {
    for (;;) {
      this.#workerId = workerId;
      this.#judge = judge;
      this.#isPinnedOnly = isPinnedOnly;
      const entry = this.#queue.next(workerId, this.#visit);
      if (!(entry instanceof WaitingJobs)) return entry;
      const group = entry.takeGroup();
      this.#requeueWaiting(entry);
      this.#admit(group, true);
    }
  }

  /** A workload has been given a worker. */
  noteServed(workload: Workload): void {
    if (workload.policy.takesTurns && this.#queue.size > 1 && this.#queue.remove(workload)) this.#queue.add(workload);
  }

  stopAll(error: unknown, wasAskedFor: boolean): void {
    for (const work of [...this.workloads, ...this.#waiting.values()]) work.stop(error, wasAskedFor);
  }

  /** Fails the work that waits for a worker: all of it, or only what cannot run without this one. */
  failQueued(error: unknown, workerId?: number): void {
    const needsIt = (work: Workload | WaitingJobs): boolean =>
      work.pin === workerId || (!(work instanceof WaitingJobs) && work.peek(workerId as number)?.pin === workerId);
    for (const work of this.#queue.entries()) if (workerId === undefined || needsIt(work)) work.stop(error, false);
  }

  wake(workload: Workload): void {
    if (workload.isOver) return;
    this.#queue.add(workload, !workload.policy.takesTurns);
    this.#events.changed();
  }

  noteCompleted(items: number): void {
    this.completed += items;
  }

  noteFailed(items: number): void {
    this.failed += items;
  }

  noteItemError(workload: Workload, index: number, error: unknown): void {
    if (this.#hub.isWatched) this.#hub.emit({ kind: "failure", task: workload, index, error });
  }

  abandon(workload: Workload, index: number, reason: unknown): void {
    if (workload.chunksOut > 0) this.#events.abandoned(workload, index, reason);
  }

  release(workload: Workload, outcome: WorkloadOutcome, reason: unknown): void {
    if (!this.workloads.delete(workload)) return;
    this.#queue.remove(workload);
    this.#events.released(workload, reason);
    if (this.#hub.isWatched) this.#hub.emit({ kind: "task-end", task: workload, outcome });
    if (this.isEmpty) this.#lowestPriority = Number.POSITIVE_INFINITY;
    this.#events.changed();
  }

  readonly #visit = (entry: Workload | WaitingJobs): Verdict => {
    if (entry instanceof WaitingJobs) {
      if (this.#isPinnedOnly && entry.pin < 0) return "skip";
      const pending = entry.first?.fn.pending;
      if (pending) void pending.then(() => this.#requeueWaiting(entry));
      return pending ? "remove" : "take";
    }
    const chunk = entry.peek(this.#workerId);
    if (chunk && this.#isPinnedOnly && entry.pin < 0 && chunk.pin < 0) return "skip";
    if (chunk) return this.#judge(entry, chunk);
    return entry.hasPinnedItems ? "skip" : "remove";
  };

  /** False if the workload ended at once. */
  #admit(workload: Workload, toFront: boolean): boolean {
    const isAlone = this.isEmpty;
    this.workloads.add(workload);
    if (this.#hub.isWatched) this.#hub.emit({ kind: "task-start", task: workload });
    const { failure, pending } = workload.fn;
    if (failure) workload.stop(failure.error, false);
    else workload.begin(isAlone);
    if (workload.isOver) return false;
    if (pending) {
      this.#preparing++;
      void pending.then(() => {
        this.#preparing--;
        this.wake(workload);
      });
      this.#events.preparing(workload.total);
    }
    this.#queue.add(workload, toFront);
    return true;
  }

  #postWaiting(pin: number, spec: WorkSpec, args: unknown, site: CallSite): JobPromise<unknown> {
    const waiting: WaitingJobs =
      this.#waiting.get(pin) ?? new WaitingJobs(this, pin, () => this.#requeueWaiting(waiting));
    const job = waiting.add(spec, args, site);
    this.#waiting.set(pin, waiting);
    if (waiting.first?.promise === job) this.#requeueWaiting(waiting);
    this.#makeWayFor(spec.options.priority ?? 0);
    return job;
  }

  /** Its place in the queue follows the priority of its first job. */
  #requeueWaiting(waiting: WaitingJobs): void {
    this.#queue.remove(waiting);
    if (waiting.size > 0) this.#queue.add(waiting);
    else if (this.#waiting.get(waiting.pin) === waiting) this.#waiting.delete(waiting.pin);
    this.#events.changed();
  }

  #makeWayFor(priority: number): void {
    if (priority > this.#lowestPriority) this.#events.makeWay((other) => other.priority < priority);
    this.#lowestPriority = Math.min(this.#lowestPriority, priority);
  }

  /** A second workload is coming, and must not wait behind the long chunks of the first. */
  #endSolitude(): void {
    const [first] = this.workloads;
    const wasStretched = first.stretch > 1;
    first.noteCompany();
    if (wasStretched) this.#events.makeWay((other) => other === first);
  }
}
