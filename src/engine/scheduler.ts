import { PoolClosedError } from "../base/errors.ts";
import type { EndReason, Listener, PoolStats, SchedulerEvent, WorkerEvent } from "../base/events.ts";
import type { FromWorker } from "../protocol/messages.ts";
import { Dispatcher } from "./dispatch/dispatcher.ts";
import { RateLimiter } from "./dispatch/rate_limiter.ts";
import { Spinner } from "./dispatch/spinner.ts";
import { Turn } from "./dispatch/turn.ts";
import { Recovery } from "./faults/recovery.ts";
import { Supervisor } from "./faults/supervisor.ts";
import { receive } from "./receiver.ts";
import type { Settings } from "./settings.ts";
import { statsOf } from "./stats.ts";
import { CHUNK_MS } from "./work/chunk_sizer.ts";
import { WorkQueue } from "./work/work_queue.ts";
import type { TaskHost, TaskOutcome, Workload } from "./work/workload.ts";
import type { SentChunk } from "./workers/sent_chunk.ts";
import type { WorkerHandle } from "./workers/worker_handle.ts";
import { WorkerSet } from "./workers/worker_set.ts";

const resolved = Promise.resolve();

/** The engine of one pool. It holds the tasks and the workers, and calls the part that each event concerns. */
export class Scheduler implements TaskHost {
  readonly settings: Settings;
  readonly tasks: Set<Workload> = new Set();
  readonly queue: WorkQueue = new WorkQueue();
  readonly crew: WorkerSet;
  readonly dispatcher: Dispatcher = new Dispatcher(this);
  readonly supervisor: Supervisor = new Supervisor(this);
  readonly recovery: Recovery = new Recovery(this);
  readonly spinner: Spinner = new Spinner((lane, messages) => this.#receive(lane, messages));
  readonly turn: Turn = new Turn(() => this.#onTurn());
  readonly limiter: RateLimiter | undefined;
  readonly tally = { completed: 0, failed: 0 };
  flightsOut = 0;
  isWatched = false;
  wantsTimings = false;
  /** Set when the pool takes no more work: why. */
  refusal: (() => unknown) | undefined;
  /** Resolves when the pool has closed: all its work is done and every worker is gone. */
  readonly ended: Promise<void>;

  readonly #attachment: { waiting(hasWork: boolean): void; close(): Promise<void> } | undefined;
  #listeners: Listener[] = [];
  #idleWaiters: (() => void)[] = [];
  #isPaused = false;
  #isDispatching = false;
  #isDue = false;
  #isMicrotaskQueued = false;
  #isHoldingOn = true;
  #lowestPriority = Number.POSITIVE_INFINITY;
  #onDrained = (): void => {};

  constructor(settings: Settings) {
    this.settings = settings;
    this.ended = new Promise<void>((resolve) => {
      this.#onDrained = resolve;
    }).then(() => this.#end());
    this.crew = new WorkerSet(settings, {
      messages: (lane, messages) => this.#receive(lane, messages),
      exit: (lane, exit) => this.recovery.onExit(lane, exit),
      mishap: (lane, chunk, mishap) => this.recovery.onMishap(lane, chunk, mishap),
      phase: (lane, phase, reason) => this.#onPhase(lane, phase, reason),
      startFailed: (error, lane) => this.recovery.onStartFailed(error, lane),
      changed: () => this.#dispatchSoon(),
    });
    const failAll = (error: unknown): void => this.#stopAll(error, false);
    this.limiter = settings.rateLimit && new RateLimiter(settings.rateLimit, () => this.dispatch(), failAll);
    const resize = (workers: number): void => {
      this.crew.resize(workers);
      this.#dispatchSoon();
    };
    this.#attachment = settings.backend.attach?.({ resize, fail: failAll });
    if (!this.#attachment) this.crew.resize(settings.workers);
    if (settings.isEager) this.crew.fill();
    this.turn.watch();
  }

  get width(): number {
    return Math.max(1, this.crew.places.length);
  }

  get chunkMs(): number {
    return this.settings.backend.chunkMs ?? CHUNK_MS;
  }

  get concurrencyPerWorker(): number {
    return this.settings.concurrencyPerWorker;
  }

  /** Only an item that travels alone is known to have started, or not. */
  get sendsSingly(): boolean {
    return this.limiter !== undefined || !this.settings.rerunAfterCrash;
  }

  get sharedMemory(): boolean {
    return this.settings.backend.capabilities.sharedMemory;
  }

  get stats(): PoolStats {
    return statsOf(this);
  }

  submit(task: Workload): void {
    if (this.refusal) {
      task.stop(this.refusal(), false);
      return;
    }
    if (this.tasks.size === 1) this.#endSolitude();
    task.hasPoolToItself = this.tasks.size === 0;
    this.tasks.add(task);
    if (this.isWatched) this.emit({ kind: "task-start", task });
    const { failure, pending } = task.routine;
    if (failure) task.stop(failure.error, false);
    else task.begin();
    if (task.isOver) return;
    if (pending) {
      void pending.then(() => this.wake(task));
      // Workers can start while the parser loads.
      this.crew.fill(task.total);
    }
    if (task.priority > this.#lowestPriority) this.dispatcher.recall((flight) => flight.task.priority < task.priority);
    this.#lowestPriority = Math.min(this.#lowestPriority, task.priority);
    this.grew(task);
  }

  /** A call has given the task new items. They start now if a worker is free; else calls in this tick share a message. */
  grew(task: Workload): void {
    this.queue.add(task);
    if (this.crew.places.some(isFree)) this.dispatch();
    else this.#dispatchSoon();
  }

  wake(task: Workload): void {
    if (task.isOver) return;
    this.queue.add(task, task.kind === "jobs");
    this.#dispatchSoon();
  }

  abandon(task: Workload, index: number, reason: unknown): void {
    this.supervisor.abandonItem(task, index, reason);
  }

  release(task: Workload, outcome: TaskOutcome, reason: unknown): void {
    if (!this.tasks.delete(task)) return;
    this.queue.remove(task);
    if (task.chunksOut > 0 || !task.routine.isReusable) {
      for (const lane of this.crew.lanes) {
        for (const flight of lane.flights.filter((each) => each.task === task)) this.supervisor.abandon(flight, reason);
        if (!task.routine.isReusable) lane.forget(task.routine);
      }
    }
    if (this.isWatched) this.emit({ kind: "task-end", task, outcome });
    if (this.tasks.size === 0) {
      this.#lowestPriority = Number.POSITIVE_INFINITY;
      this.limiter?.withdraw();
    }
    this.#dispatchSoon();
  }

  board(flight: SentChunk): void {
    const { lane } = flight;
    lane.board(flight);
    this.flightsOut++;
    if (this.isWatched && lane.flights.length === 1 && lane.phase === "ready") this.#onPhase(lane, "busy");
  }

  landIfDone(flight: SentChunk): boolean {
    if (flight.unreported === 0) this.land(flight);
    return flight.hasLanded;
  }

  land(flight: SentChunk): void {
    if (flight.hasLanded) return;
    const { lane, task } = flight;
    lane.land(flight);
    this.flightsOut--;
    if (task.options.concurrency !== undefined) this.wake(task);
    if (lane.flights.length === 0 && lane.phase === "ready") {
      if (this.isWatched) this.#onPhase(lane, "idle");
      this.crew.watchIdle(lane);
    }
    this.#dispatchSoon();
  }

  /** Hands out work, ends the workers whose time has come, and sends what is in the outboxes. */
  dispatch(): void {
    if (this.#isDispatching) {
      this.#dispatchSoon();
      return;
    }
    this.#isDispatching = true;
    this.#isDue = false;
    try {
      this.#retireLanes();
      if (!this.#isPaused) this.dispatcher.run();
      for (const lane of this.crew.lanes) lane.channel.flush();
    } finally {
      this.#isDispatching = false;
    }
    this.#attachment?.waiting(this.#hasWork);
    if (this.#hasWork) this.#holdOn(true);
    else this.#onRest();
  }

  pause(): void {
    if (this.refusal) return;
    this.#isPaused = true;
    this.dispatcher.recall(() => true);
  }

  resume(): void {
    this.#isPaused = false;
    this.dispatch();
  }

  onIdle(): Promise<void> {
    this.#dispatchSoon();
    return new Promise((resolve) => this.#idleWaiters.push(resolve));
  }

  close(refusal: () => unknown): Promise<void> {
    this.refusal ??= refusal;
    this.#isPaused = false;
    for (const task of this.tasks) task.hurry();
    this.#dispatchSoon();
    return this.ended;
  }

  terminate(
    error: unknown = new PoolClosedError("Cannot finish this work as its pool was terminated"),
    wasAskedFor = true,
  ): Promise<void> {
    const closed = this.close(() =>
      wasAskedFor ? new PoolClosedError("Cannot start work as the pool was terminated. Make a new Pool") : error,
    );
    this.crew.isClosing = true;
    for (const lane of this.crew.lanes) {
      this.crew.end(lane, wasAskedFor ? "closed" : "crashed");
      for (const flight of [...lane.flights]) this.land(flight);
    }
    this.#stopAll(error, wasAskedFor);
    return closed;
  }

  listen(listener: Listener): () => void {
    this.#setListeners([...this.#listeners, listener]);
    for (const { id: worker, life, phase, flights } of this.crew.lanes) {
      const sofar: WorkerEvent["phase"][] =
        phase === "starting"
          ? []
          : phase === "initialising"
            ? ["started"]
            : ["started", "initialised", flights.length > 0 ? "busy" : "idle"];
      for (const each of ["starting" as const, ...sofar]) listener.on({ kind: "worker", worker, life, phase: each });
    }
    for (const task of this.tasks) listener.on({ kind: "task-start", task });
    return () => this.#setListeners(this.#listeners.filter((other) => other !== listener));
  }

  emit(event: SchedulerEvent): void {
    for (const listener of this.#listeners) listener.on(event);
  }

  /** A second task is coming, and must not wait behind the long chunks of the first. */
  #endSolitude(): void {
    const [first] = this.tasks;
    const wasStretched = first.stretch > 1;
    first.hasPoolToItself = false;
    if (wasStretched) this.dispatcher.recall((flight) => flight.task === first && flight.end > 1);
  }

  #setListeners(listeners: Listener[]): void {
    this.#listeners = listeners;
    this.isWatched = listeners.length > 0;
    this.wantsTimings = listeners.some(({ wantsTimings }) => wantsTimings);
  }

  #onPhase(lane: WorkerHandle, phase: WorkerEvent["phase"], reason?: EndReason): void {
    if (phase === "starting" && !this.#isHoldingOn) {
      this.#holdOn(true);
      this.turn.watch();
    }
    if (phase === "ended") this.supervisor.forget(lane);
    if (this.isWatched) this.emit({ kind: "worker", worker: lane.id, life: lane.life, phase, reason });
  }

  #receive(lane: WorkerHandle, messages: FromWorker[]): void {
    const now = performance.now();
    const isOverdue = this.turn.watch(now);
    // Whatever these messages make due is seen to below, so no microtask is needed for it.
    const wasQueued = this.#isMicrotaskQueued;
    this.#isMicrotaskQueued = true;
    try {
      for (const message of messages) if (lane.phase !== "ended") receive(this, lane, message);
    } finally {
      this.#isMicrotaskQueued = wasQueued;
    }
    this.spinner.lastResultAt = now;
    // Workers that are fed at once answer at once, and a runtime may then deliver messages without end.
    if (isOverdue) this.#isDue = true;
    else this.dispatch();
  }

  #dispatchSoon(): void {
    this.#isDue = true;
    if (this.#isMicrotaskQueued) return;
    this.#isMicrotaskQueued = true;
    void resolved.then(this.#dispatchIfDue);
  }

  readonly #dispatchIfDue = (): void => {
    this.#isMicrotaskQueued = false;
    if (this.#isDue) this.dispatch();
  };

  #onTurn(): void {
    if (this.#isDue) this.dispatch();
    if (!this.#hasWork) this.#holdOn(false);
  }

  get #hasWork(): boolean {
    return this.flightsOut > 0 || this.queue.size > 0;
  }

  /** Nothing runs and nothing can. Letting the program go waits for the turn's end, as the next job may be close. */
  #onRest(): void {
    if (this.#isHoldingOn) this.turn.watch();
    if (this.crew.isClosing && this.crew.lanes.size === 0) this.#onDrained();
    if (this.#idleWaiters.length === 0) return;
    for (const task of this.tasks) if (!task.isStalled) return;
    for (const resolve of this.#idleWaiters.splice(0)) resolve();
  }

  /** Whether the workers keep the program alive. A pool that is closing holds on until its hooks have run. */
  #holdOn(on: boolean): void {
    if (on === this.#isHoldingOn || (!on && this.crew.isClosing)) return;
    this.#isHoldingOn = on;
    for (const lane of this.crew.lanes) if (lane.phase !== "exiting") lane.keepAlive(on);
  }

  #retireLanes(): void {
    const { crew } = this;
    if (this.refusal && this.tasks.size === 0) {
      crew.isClosing = true;
      this.#holdOn(true);
    }
    for (const lane of crew.lanes) {
      if (lane.flights.length > 0) continue;
      if (crew.isClosing || !crew.holdsPlace(lane)) crew.retire(lane, "closed");
      else if (lane.allowance <= 0) crew.retire(lane, "recycled");
    }
  }

  async #end(): Promise<void> {
    this.dispatcher.stop();
    await this.crew.gone();
    await this.#attachment?.close();
    this.emit({ kind: "pool-end" });
  }

  #stopAll(error: unknown, wasAskedFor: boolean): void {
    for (const task of this.tasks) task.stop(error, wasAskedFor);
  }
}

function isFree(lane: WorkerHandle | undefined): boolean {
  return lane === undefined || lane.flights.length === 0;
}
