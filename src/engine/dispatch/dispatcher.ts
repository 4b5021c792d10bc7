import { host } from "../../../runtime/hosts/host.ts";
import type { Packet } from "../../codec/packet.ts";
import { type Run, RunFlag } from "../../protocol/messages.ts";
import type { Scheduler } from "../scheduler.ts";
import type { Chunk } from "../work/chunk.ts";
import { BUDGET_FACTOR } from "../work/chunk_sizer.ts";
import type { Verdict } from "../work/work_queue.ts";
import type { Workload } from "../work/workload.ts";
import { SentChunk } from "../workers/sent_chunk.ts";
import type { WorkerHandle } from "../workers/worker_handle.ts";

/** The chunk that a worker runs and the next, so that it never waits for the caller. */
const DEPTH = 2;
/** Short jobs of many different functions cannot share a chunk, so they share a message. */
const DEPTH_FOR_SHORT_JOBS = 32;
const SHORT_JOB_MS = 0.1;
/** A worker idles this long before it is given the unstarted end of a chunk that another is running. */
const STEAL_AFTER_MS = 1;

/** Why a worker is offered a chunk: it has none, all its items are awaiting, or it should have its next one ready. */
type Need = "idle" | "hungry" | "next";

/** Decides which chunk goes to which worker, and takes back chunks that would be better off elsewhere. */
export class Dispatcher {
  readonly #pool: Scheduler;
  #stopStealTimer: (() => void) | undefined;
  // The offer being judged, kept here so that the judge needs no closure.
  #lane: WorkerHandle | undefined;
  #need: Need = "idle";
  #chunk: Chunk | undefined;
  #most = 0;

  constructor(pool: Scheduler) {
    this.#pool = pool;
  }

  /** Leaves its messages in the lanes' outboxes. */
  run(): void {
    const { queue, crew } = this.#pool;
    if (this.#serveIdle() && this.#stealQueued()) this.#serveIdle();
    for (let hasGiven = true; hasGiven && queue.size > 0; ) {
      hasGiven = false;
      for (const lane of crew.places) {
        if (lane && lane.flights.length > 0)
          hasGiven = this.#offer(lane, lane.isHungry ? "hungry" : "next") || hasGiven;
      }
    }
  }

  /** Takes back what has not started of the flights that `pick` chooses, so that they keep their order. */
  recall(pick: (flight: SentChunk) => boolean): boolean {
    const flights: SentChunk[] = [];
    for (const lane of this.#pool.crew.lanes)
      for (const flight of lane.flights) if (canRecall(flight) && pick(flight)) flights.push(flight);
    for (const flight of flights.sort((a, b) => b.id - a.id)) {
      flight.lane.takeBack(flight);
      this.#pool.landIfDone(flight);
    }
    return flights.length > 0;
  }

  stop(): void {
    this.#stopStealTimer?.();
    this.#stopStealTimer = undefined;
  }

  /** True if some ready worker is still idle. */
  #serveIdle(): boolean {
    const { queue, crew, settings } = this.#pool;
    let isAnyIdle = false;
    for (const lane of crew.places) {
      if (lane?.phase === "ready" && lane.flights.length === 0 && !this.#offer(lane, "idle")) isAnyIdle = true;
    }
    for (let id = 0; id < crew.places.length && queue.size > 0; id++) {
      const lane = crew.places[id] ?? (queue.mayServe(id) && this.#hasWorkFor(id) ? crew.start(id) : undefined);
      // A chunk that waits at a starting worker saves a round trip, but must not run before `init` or out of its turn.
      if (lane?.phase === "starting" && lane.flights.length === 0 && !settings.init && !settings.rateLimit)
        this.#offer(lane, "idle");
    }
    return isAnyIdle;
  }

  #hasWorkFor(workerId: number): boolean {
    return this.#pool.queue.next(workerId, () => "take") !== undefined;
  }

  #offer(lane: WorkerHandle, need: Need): boolean {
    const { queue, limiter } = this.#pool;
    if (queue.size === 0 || lane.allowance <= 0 || (need !== "idle" && !this.#hasRoom(lane, need))) return false;
    this.#lane = lane;
    this.#need = need;
    const task = queue.next(lane.id, this.#judge);
    // Reading an input runs the user's code, which may have done anything to the pool.
    if (!task || lane.phase === "ended" || (limiter && !limiter.tryStart())) return false;
    if (task.routine.failure) task.stop(task.routine.failure.error, false);
    else this.#launch(lane, task, this.#chunk as Chunk, Math.min(this.#most, lane.allowance));
    this.#chunk = undefined;
    if (task.kind === "map" && task.place && queue.size > 1) {
      queue.remove(task);
      queue.add(task);
    }
    return true;
  }

  #hasRoom(lane: WorkerHandle, need: Need): boolean {
    const { settings, limiter } = this.#pool;
    if (lane.phase !== "ready" || lane.flights[0].chunk.isAlone) return false;
    if (need === "hungry" && lane.load < settings.concurrencyPerWorker) return true;
    if (need === "hungry" || limiter) return false;
    const waiting = lane.flights.reduce((count, { id }) => count + (id > lane.hungryAfter ? 1 : 0), 0);
    if (waiting < DEPTH) return true;
    return (
      waiting < DEPTH_FOR_SHORT_JOBS &&
      lane.flights.every(({ task, end }) => task.kind === "jobs" && msFor(task, end) < SHORT_JOB_MS)
    );
  }

  readonly #judge = (task: Workload, chunk: Chunk): Verdict => {
    const lane = this.#lane as WorkerHandle;
    this.#chunk = chunk;
    this.#most = Number.POSITIVE_INFINITY;
    if (this.#need === "idle") return "take";
    if (chunk.isAlone) return "wait";
    if (this.#need === "next") return this.#mayQueueBehind(lane, task, chunk) ? "take" : "wait";
    this.#most = this.#shareLeft(lane, task, chunk);
    if (this.#most > 0) return "take";
    return task.kind === "map" ? "skip" : "wait";
  };

  /** A chunk that cannot be taken back waits only behind work that is known to be short. */
  #mayQueueBehind(lane: WorkerHandle, task: Workload, chunk: Chunk): boolean {
    if (task.movesItem(chunk)) return lane.canTakeBack && this.#isShortWait(lane, task);
    if (lane.canTakeBack) return true;
    return (
      this.#pool.settings.rerunAfterCrash &&
      task.kind === "map" &&
      task.options.timeout === undefined &&
      this.#isShortWait(lane, task)
    );
  }

  #isShortWait(lane: WorkerHandle, task: Workload): boolean {
    return (
      lane.flights.every((flight) => flight.task === task) &&
      msFor(task, lane.load) < BUDGET_FACTOR * this.#pool.chunkMs
    );
  }

  /** Items that await now may compute later, so a hungry worker gets no more than its share of a task. */
  #shareLeft(lane: WorkerHandle, task: Workload, chunk: Chunk): number {
    if (task.pin >= 0 || chunk.pin >= 0 || task.options.concurrency !== undefined) return Number.POSITIVE_INFINITY;
    let sharers = 0;
    let own = 0;
    for (const other of this.#pool.crew.places) {
      if (other === lane) for (const flight of lane.flights) own += flight.task === task ? flight.unreported : 0;
      if (
        !other ||
        other.flights.length === 0 ||
        other.isHungry ||
        other.flights.some((flight) => flight.task === task)
      )
        sharers++;
    }
    return task.total === undefined ? Number.POSITIVE_INFINITY : Math.ceil(task.unsettled / sharers) - own;
  }

  #launch(lane: WorkerHandle, task: Workload, next: Chunk, most: number): void {
    const pool = this.#pool;
    const { routine, options, pace } = task;
    const isMoved = task.movesItem(next);
    const now = performance.now();
    const [chunk, packet] = task.take(next, most);
    if (task.isOver || lane.phase === "ended") return;
    const flight = new SentChunk(task, chunk, lane, now);
    flight.isMoved = isMoved;
    if (pool.wantsTimings) flight.encodeMs = performance.now() - now;
    pool.board(flight);
    lane.teach(routine);
    const run: Run = {
      kind: "run",
      chunk: flight.id,
      routine: routine.id,
      start: chunk.start,
      cell: flight.cell,
      stride: task.kind === "jobs" ? 1 : pace.stride(task.total ?? task.done),
      budgetMs: BUDGET_FACTOR * pool.chunkMs * task.stretch,
      timeout: Number.isFinite(options.timeout) ? (options.timeout as number) : 0,
      attempt: chunk.attempt,
      flags: this.#flags(flight, packet),
      packet,
    };
    if (task.priority !== 0) run.priority = task.priority;
    lane.channel.add(run);
  }

  #flags({ task, chunk, lane, isMoved, sentAt }: SentChunk, packet: Packet): number {
    const { spinner, turn, wantsTimings, flightsOut, queue } = this.#pool;
    let flags = wantsTimings ? RunFlag.measure : 0;
    if (chunk.isAlone) flags |= RunFlag.alone;
    if (task.options.concurrency !== undefined) flags |= RunFlag.serial;
    if (task.options.chunkSize !== undefined || isMoved) flags |= RunFlag.keep;
    if (task.kind === "map") return flags;
    const isOnlyJob = flightsOut === 1 && queue.size === 1 && task.unsettled === 1 && packet.extras.length === 0;
    if (
      isOnlyJob &&
      !wantsTimings &&
      task.options.timeout === undefined &&
      spinner.suits(lane, task.pace.msPerItem, sentAt)
    ) {
      flags |= RunFlag.eager;
      if (!turn.watch(sentAt)) spinner.listen(lane);
    }
    return flags | RunFlag.jobs;
  }

  /** Chunks that wait behind others are taken at once. One that is running gets a moment to end by itself. */
  #stealQueued(): boolean {
    const { flightsOut, crew, limiter } = this.#pool;
    if (flightsOut === 0 || limiter) return false;
    let hasQueued = false;
    let hasTail = false;
    for (const lane of crew.lanes) {
      for (const flight of lane.flights) {
        if (!canSteal(flight)) continue;
        if (isQueued(flight)) hasQueued = true;
        else hasTail ||= flight.end > 1;
      }
    }
    if (hasTail) this.#stopStealTimer ??= host.backgroundTimer(this.#stealTails, STEAL_AFTER_MS);
    return hasQueued && this.recall((flight) => canSteal(flight) && isQueued(flight));
  }

  readonly #stealTails = (): void => {
    this.#stopStealTimer = undefined;
    const pool = this.#pool;
    if (!pool.crew.places.some((lane) => lane?.phase === "ready" && lane.flights.length === 0)) return;
    const sentBefore = performance.now() - STEAL_AFTER_MS;
    this.recall((flight) => {
      const { task, sentAt, end } = flight;
      if (!canSteal(flight) || end === 1 || sentAt > sentBefore) return false;
      if (sentBefore - sentAt > 2 * msFor(task, end)) task.pace.doubt();
      return true;
    });
    pool.dispatch();
  };
}

function msFor(task: Workload, items: number): number {
  return items * (task.pace.msPerItem ?? Number.POSITIVE_INFINITY);
}

function canRecall(flight: SentChunk): boolean {
  return !flight.isMoved && flight.lane.startedOf(flight) < flight.end;
}

/** A chunk of the user's own size is split by nobody. */
function canSteal(flight: SentChunk): boolean {
  const { task, chunk, lane } = flight;
  return (
    task.pin < 0 &&
    chunk.pin < 0 &&
    canRecall(flight) &&
    (task.options.chunkSize === undefined || lane.startedOf(flight) === 0)
  );
}

function isQueued(flight: SentChunk): boolean {
  const { lane } = flight;
  return lane.phase === "starting" || (lane.flights[0] !== flight && lane.startedOf(flight) === 0);
}
