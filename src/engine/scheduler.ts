import { PoolClosedError, QueueFullError } from "../base/errors.ts";
import type { EndReason, Listener, PoolStats, WorkerEvent } from "../base/events.ts";
import { JobPromise } from "../base/job.ts";
import type { CallSite } from "../functions/call_site.ts";
import type { FromWorker } from "../protocol/messages.ts";
import { Dispatcher } from "./dispatch/dispatcher.ts";
import { RateLimiter } from "./dispatch/rate_limiter.ts";
import { Spinner } from "./dispatch/spinner.ts";
import { StartPacer } from "./dispatch/start_pacer.ts";
import { Stealer } from "./dispatch/stealer.ts";
import { Turn } from "./dispatch/turn.ts";
import { EventHub } from "./event_hub.ts";
import { Recovery } from "./faults/recovery.ts";
import { Stopper } from "./faults/stopper.ts";
import { Receiver } from "./receiver.ts";
import type { Settings } from "./settings.ts";
import { countWaitingJobs, statsOf } from "./stats.ts";
import { CHUNK_MS } from "./work/chunk_sizer.ts";
import { WorkSet } from "./work/work_set.ts";
import type { Workload, WorkloadOwner, WorkSpec } from "./work/workload.ts";
import type { WorkerHandle } from "./workers/worker_handle.ts";
import { type Surroundings, WorkerSet } from "./workers/worker_set.ts";

const resolved = Promise.resolve();

/** The engine of one pool. It wires the parts together, and decides when to dispatch and when the pool is at rest. */
export class Scheduler {
  readonly settings: Settings;
  /** Set when the pool takes no more work. It makes the error that says why. */
  refusal: (() => unknown) | undefined;
  /** Resolves when the pool has closed: all its work is done and every worker is gone. */
  readonly ended: Promise<void>;

  readonly #around: Surroundings;
  readonly #hub = new EventHub();
  readonly #work: WorkSet;
  readonly #workers: WorkerSet;
  readonly #stopper: Stopper;
  readonly #limiter: RateLimiter | undefined;
  readonly #turn: Turn;
  readonly #spinner: Spinner;
  readonly #stealer: Stealer;
  readonly #dispatcher: Dispatcher;
  readonly #receiver: Receiver;
  readonly #attachment: { waiting(hasWork: boolean): void; close(): Promise<void> } | undefined;
  /** The options of the jobs that only wait for their consumer. */
  readonly #parked = new Set<object>();
  #idleWaiters: (() => void)[] = [];
  #isDispatching = false;
  #isDispatchDue = false;
  #isMicrotaskQueued = false;
  #keepsProgramAlive = true;
  #onDrained = (): void => {};

  constructor(settings: Settings, around: Surroundings) {
    const { backend, rateLimit, concurrencyPerWorker, rerunAfterCrash } = settings;
    const { sharedMemory, startBlocks } = backend.capabilities;
    const { clock, print } = around;
    const hub = this.#hub;
    const changed = (): void => this.#dispatchSoon();
    const dispatch = (): void => this.#dispatch();
    const receive = (worker: WorkerHandle, messages: FromWorker[]): void => this.#receive(worker, messages);

    const workers = new WorkerSet(settings, around, {
      messages: receive,
      exit: (worker, exit) => recovery.onExit(worker, exit),
      chunkFailed: (worker, chunk, failure) => recovery.onChunkFailed(worker, chunk, failure),
      startFailed: (id, error, worker) => recovery.onStartFailed(id, error, worker),
      phase: (worker, phase, reason) => this.#onPhase(worker, phase, reason),
      chunkFinished(worker, sent) {
        stopper.supervisorOf(worker)?.forget(sent);
        limiter?.noteStarted(sent.id);
      },
      changed,
    });
    const shape = {
      width: () => this.width,
      chunkMs: () => backend.chunkMs ?? CHUNK_MS,
      concurrencyPerWorker,
      // Only an item that travels alone is known to have started, or not.
      sendsSingly: rateLimit !== undefined || !rerunAfterCrash,
      sharedMemory,
    };
    const work = new WorkSet(shape, clock, hub, {
      changed,
      preparing: (items) => workers.fill(items),
      makeWay: (pick) => void workers.recall((sent) => pick(sent.workload)),
      abandoned: (workload, index, reason) => stopper.abandonItem(workload, index, reason),
      released(workload, reason) {
        if (workload.chunksOut > 0) stopper.abandonAll(workload, reason);
        if (!workload.fn.isReusable) for (const worker of workers.all) worker.forget(workload.fn);
      },
    });
    const stopper = new Stopper(settings, clock, workers, { changed, stuck: (worker) => recovery.onStuck(worker) });
    const terminate = (error: unknown): void => void this.terminate(error, false);
    const recovery: Recovery = new Recovery(settings, around, { workers, work, stopper, changed, terminate });
    const limiter = rateLimit && new RateLimiter(rateLimit, clock, dispatch);
    const turn = new Turn(clock, () => this.#onTurn());
    const spinner = new Spinner(turn, receive);
    const stealer = new Stealer(workers, clock, dispatch);
    const pacer = startBlocks ? new StartPacer(clock, dispatch) : undefined;
    const isResting = (id: number): boolean => recovery.isResting(id);

    this.settings = settings;
    this.#around = around;
    this.#workers = workers;
    this.#work = work;
    this.#stopper = stopper;
    this.#limiter = limiter;
    this.#turn = turn;
    this.#spinner = spinner;
    this.#stealer = stealer;
    const dispatcherParts = { work, workers, hub, stealer, spinner, limiter, pacer, isResting };
    this.#dispatcher = new Dispatcher(settings, clock, dispatcherParts);
    this.#receiver = new Receiver({ workers, stopper, recovery, limiter, hub, clock, print, sharedMemory });
    this.ended = new Promise<void>((resolve) => {
      this.#onDrained = resolve;
    }).then(() => this.#end());

    this.#attachment = backend.attach?.({
      resize(size) {
        workers.resize(size);
        changed();
      },
      fail: (error) => work.stopAll(error, false),
    });
    if (!this.#attachment) workers.resize(settings.workers);
    if (settings.isEager) workers.fill();
    turn.watch();
  }

  /** How many workers there may be: at least 1. */
  get width(): number {
    return Math.max(1, this.#workers.slots.length);
  }

  get stats(): PoolStats {
    return statsOf(this.#work, this.#workers);
  }

  /** What a workload for this pool is made with. */
  get owner(): WorkloadOwner {
    return this.#work;
  }

  /** Starts the first workers for this many items, so that they come up while the caller does something else. */
  startAhead(items: number): void {
    const { isolated, startBlocks } = this.settings.backend.capabilities;
    const isOfUse = isolated && !startBlocks && !this.refusal && !this.#dispatcher.isPaused;
    if (isOfUse) this.#workers.fill(items);
  }

  submit(workload: Workload): void {
    if (this.refusal) workload.stop(this.refusal(), false);
    else {
      this.#work.add(workload);
      this.#onNewWork();
    }
  }

  /** Posts one background job, and copies its arguments. */
  post(spec: WorkSpec, args: unknown, site: CallSite): JobPromise<unknown> {
    const refusal = this.refusal ?? this.#queueRefusal(site);
    if (refusal) {
      const job = new JobPromise<unknown>();
      JobPromise.fail(job, refusal());
      this.#work.noteFailed(1);
      return job;
    }
    const job = this.#work.post(spec, args, site);
    this.#onNewWork();
    return job;
  }

  /** A parked job only waits for its consumer, so it does not keep the program alive. It is known by its options. */
  setParked(options: object, isParked: boolean): void {
    if (isParked) this.#parked.add(options);
    else if (!this.#parked.delete(options)) return;
    this.#dispatchSoon();
  }

  pause(): void {
    if (this.refusal || this.#dispatcher.isPaused) return;
    this.#dispatcher.setPaused(true);
    for (const worker of this.#workers.all) worker.pause();
    this.#workers.recall(() => true);
  }

  resume(): void {
    this.#unpause();
    this.#dispatch();
  }

  onIdle(): Promise<void> {
    this.#dispatchSoon();
    return new Promise((resolve) => this.#idleWaiters.push(resolve));
  }

  /** Finishes the work that it has, and then ends the workers. */
  close(refusal: () => unknown): Promise<void> {
    this.refusal ??= refusal;
    this.#unpause();
    for (const workload of this.#work.workloads) workload.noteClosing();
    this.#dispatchSoon();
    return this.ended;
  }

  /** What each `exit` gave, by worker. Throws the first failure. */
  exitResults(): unknown[] {
    return this.#workers.exitResults();
  }

  terminate(
    error: unknown = new PoolClosedError("Cannot finish this work as its pool was terminated"),
    wasAskedFor = true,
  ): Promise<void> {
    const workers = this.#workers;
    this.refusal ??= () =>
      wasAskedFor ? new PoolClosedError("Cannot start work as the pool was terminated. Make a new Pool") : error;
    workers.close();
    for (const worker of workers.all) {
      workers.end(worker, wasAskedFor ? "closed" : "crashed");
      for (const sent of [...worker.chunks]) workers.finish(worker, sent);
    }
    this.#work.stopAll(error, wasAskedFor);
    return this.close(this.refusal);
  }

  /** Adds a monitor, and tells it of the workers and workloads that are under way. */
  listen(listener: Listener): () => void {
    const stopListening = this.#hub.add(listener);
    for (const { id: worker, life, phase, isIdle } of this.#workers.all) {
      const passed: WorkerEvent["phase"][] = ["starting", "started", "initialised", isIdle ? "idle" : "busy"];
      const count = phase === "starting" ? 1 : phase === "initialising" ? 2 : passed.length;
      for (const each of passed.slice(0, count)) listener.on({ kind: "worker", worker, life, phase: each });
    }
    for (const task of this.#work.workloads) listener.on({ kind: "task-start", task });
    return stopListening;
  }

  #queueRefusal(site: CallSite): (() => unknown) | undefined {
    const { maxQueued } = this.settings;
    if (maxQueued === Number.POSITIVE_INFINITY) return undefined;
    const waiting = countWaitingJobs(this.#work, this.#workers);
    const startsAtOnce = waiting === 0 && !this.#dispatcher.isPaused && this.#workers.slots.some(isFree);
    if (waiting < maxQueued || startsAtOnce) return undefined;
    const message = `Cannot start a job as the queue is full: maxQueued is ${maxQueued}. Try again later, or raise it`;
    return () => site.own(new QueueFullError(message));
  }

  #unpause(): void {
    if (!this.#dispatcher.isPaused) return;
    this.#dispatcher.setPaused(false);
    for (const worker of this.#workers.all) worker.resume();
  }

  /** New items start now if a worker is free. Otherwise the calls of this tick share a message. */
  #onNewWork(): void {
    if (this.#workers.slots.some(isFree)) this.#dispatch();
    else this.#dispatchSoon();
  }

  #receive(worker: WorkerHandle, messages: FromWorker[]): void {
    const now = this.#around.clock.now();
    const isOverdue = this.#turn.watch(now);
    // Whatever these messages make due is dispatched below, so no microtask is needed for it.
    const wasQueued = this.#isMicrotaskQueued;
    this.#isMicrotaskQueued = true;
    try {
      for (const message of messages) if (worker.phase !== "ended") this.#receiver.receive(worker, message);
    } finally {
      this.#isMicrotaskQueued = wasQueued;
    }
    this.#spinner.noteResult(now);
    // Workers that are fed at once answer at once, and a runtime may then deliver messages without end.
    if (isOverdue) this.#isDispatchDue = true;
    else this.#dispatch();
  }

  /** Retires the workers whose time has come, hands out work, and sends what is in the outboxes. */
  #dispatch(): void {
    if (this.#isDispatching) {
      this.#dispatchSoon();
      return;
    }
    const workers = this.#workers;
    this.#isDispatching = true;
    this.#isDispatchDue = false;
    try {
      if (this.refusal && this.#work.isEmpty) {
        workers.close();
        this.#keepProgramAlive(true);
      }
      workers.retireDue();
      this.#dispatcher.run();
      for (const worker of workers.all) worker.channel.flush();
    } finally {
      this.#isDispatching = false;
    }
    this.#attachment?.waiting(this.#hasWork);
    if (this.#hasWork) this.#keepProgramAlive(true);
    else this.#onRest();
    if (this.#parked.size > 0) this.#turn.watch();
  }

  #dispatchSoon(): void {
    this.#isDispatchDue = true;
    if (this.#isMicrotaskQueued) return;
    this.#isMicrotaskQueued = true;
    void resolved.then(this.#dispatchIfDue);
  }

  readonly #dispatchIfDue = (): void => {
    this.#isMicrotaskQueued = false;
    if (this.#isDispatchDue) this.#dispatch();
  };

  #onTurn(): void {
    if (this.#isDispatchDue) this.#dispatch();
    if (!this.#hasWork || this.#isAllParked) this.#keepProgramAlive(false);
  }

  #onPhase(worker: WorkerHandle, phase: WorkerEvent["phase"], reason?: EndReason): void {
    if (phase === "starting" && !this.#keepsProgramAlive) {
      this.#keepProgramAlive(true);
      this.#turn.watch();
    }
    if (phase === "ended") this.#stopper.onWorkerEnded(worker);
    if (this.#hub.isWatched) this.#hub.emit({ kind: "worker", worker: worker.id, life: worker.life, phase, reason });
  }

  get #hasWork(): boolean {
    return this.#workers.chunksOut > 0 || this.#work.queued > 0;
  }

  get #isAllParked(): boolean {
    if (this.#parked.size === 0) return false;
    return this.#work.every((workload) => workload.isStalled || this.#parked.has(workload.options));
  }

  /** Nothing runs and nothing can. The program is let go only at the end of the turn, as the next job may be close. */
  #onRest(): void {
    this.#limiter?.rest();
    if (this.#keepsProgramAlive) this.#turn.watch();
    if (this.#workers.isClosing && this.#workers.all.size === 0) this.#onDrained();
    if (this.#idleWaiters.length === 0 || !this.#work.every(({ isStalled }) => isStalled)) return;
    for (const resolve of this.#idleWaiters.splice(0)) resolve();
  }

  /** A pool that is closing keeps the program alive until its `exit` hooks have run. */
  #keepProgramAlive(on: boolean): void {
    if (on === this.#keepsProgramAlive || (!on && this.#workers.isClosing)) return;
    this.#keepsProgramAlive = on;
    for (const worker of this.#workers.all) if (worker.phase !== "exiting") worker.keepAlive(on);
  }

  async #end(): Promise<void> {
    this.#stealer.stop();
    await this.#workers.gone();
    await this.#attachment?.close();
    this.#hub.emit({ kind: "pool-end" });
  }
}

function isFree(worker: WorkerHandle | undefined): boolean {
  return worker === undefined || worker.chunks.length === 0;
}
