import type { Clock } from "../../base/clock.ts";
import type { Packet } from "../../codec/packet.ts";
import { type Run, RunFlag } from "../../protocol/messages.ts";
import type { EventHub } from "../event_hub.ts";
import type { Settings } from "../settings.ts";
import type { Chunk } from "../work/chunk.ts";
import { BUDGET_FACTOR } from "../work/chunk_sizer.ts";
import type { Judge, WorkSet } from "../work/work_set.ts";
import type { Workload } from "../work/workload.ts";
import type { SentChunk } from "../workers/sent_chunk.ts";
import type { WorkerHandle } from "../workers/worker_handle.ts";
import type { WorkerSet } from "../workers/worker_set.ts";
import type { RateLimiter } from "./rate_limiter.ts";
import type { Spinner } from "./spinner.ts";
import type { StartPacer } from "./start_pacer.ts";
import type { Stealer } from "./stealer.ts";

/** A worker holds the chunk that it runs and the next, so that it never waits for the caller. */
const DEPTH = 2;
/** Short jobs of many different functions cannot share a chunk, so this many of their chunks share a message. */
const DEPTH_FOR_SHORT_JOBS = 32;
const SHORT_JOB_MS = 0.1;

/** Why a worker is offered a chunk: it has none, all its items are awaiting, or it should have its next one ready. */
type Need = "idle" | "awaiting" | "next";

export interface DispatcherParts {
  work: Pick<WorkSet, "queued" | "shape" | "next" | "noteServed">;
  workers: Pick<WorkerSet, "slots" | "chunksOut" | "start" | "markSent">;
  hub: Pick<EventHub, "wantsTimings">;
  stealer: Pick<Stealer, "steal">;
  spinner: Pick<Spinner, "tryChain">;
  limiter: Pick<RateLimiter, "hasRoom" | "noteSent"> | undefined;
  pacer: Pick<StartPacer, "mayStart" | "noteStart"> | undefined;
  /** Whether this empty slot should be filled only for work that is pinned to it. */
  isResting(id: number): boolean;
}

/** Decides which chunk goes to which worker, and starts workers when there is work for them. */
export class Dispatcher {
  readonly #settings: Settings;
  readonly #clock: Clock;
  readonly #parts: DispatcherParts;
  #isPaused = false;
  // The offer being judged, kept here so that the judge needs no closure.
  #worker: WorkerHandle | undefined;
  #need: Need = "idle";
  #chunk: Chunk | undefined;
  #most = 0;

  constructor(settings: Settings, clock: Clock, parts: DispatcherParts) {
    this.#settings = settings;
    this.#clock = clock;
    this.#parts = parts;
  }

  get isPaused(): boolean {
    return this.#isPaused;
  }

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
  }

  /** Leaves its messages in the workers' outboxes. */
  run(): void {
    const { work, workers, stealer, limiter } = this.#parts;
    if (this.#isPaused) return;
    if (this.#serveIdle() && workers.chunksOut > 0 && !limiter && stealer.steal()) this.#serveIdle();
    for (let hasGiven = true; hasGiven && work.queued > 0; ) {
      hasGiven = false;
      for (const worker of workers.slots) {
        if (worker && worker.chunks.length > 0)
          hasGiven = this.#offer(worker, worker.isAwaiting ? "awaiting" : "next") || hasGiven;
      }
    }
  }

  /** True if some ready worker is still idle. */
  #serveIdle(): boolean {
    const { work, workers, limiter } = this.#parts;
    const { slots } = workers;
    let isAnyIdle = false;
    for (const worker of slots) if (worker?.isIdle && !this.#offer(worker, "idle")) isAnyIdle = true;
    for (let id = 0; id < slots.length && work.queued > 0; id++) {
      const worker = slots[id] ?? this.#startIfNeeded(id);
      // A chunk that waits at a starting worker saves a round trip, but must not run before `init` or out of its turn.
      if (worker?.phase === "starting" && worker.chunks.length === 0 && !this.#settings.init && !limiter)
        this.#offer(worker, "idle");
    }
    return isAnyIdle;
  }

  #startIfNeeded(id: number): WorkerHandle | undefined {
    const { work, workers, pacer, isResting } = this.#parts;
    if (pacer?.mayStart === false || !work.next(id, () => "take", isResting(id))) return undefined;
    const worker = workers.start(id);
    if (worker) pacer?.noteStart();
    return worker;
  }

  #offer(worker: WorkerHandle, need: Need): boolean {
    const { work, limiter } = this.#parts;
    if (work.queued === 0 || worker.allowance <= 0 || (need !== "idle" && !this.#hasRoom(worker, need))) return false;
    this.#worker = worker;
    this.#need = need;
    for (;;) {
      const workload = work.next(worker.id, this.#judge);
      const chunk = this.#chunk as Chunk;
      this.#chunk = undefined;
      // Reading an input runs the user's code, which may have done anything to the pool.
      if (!workload || worker.phase === "ended" || this.#isPaused || (limiter && !limiter.hasRoom())) return false;
      if (workload.fn.failure) workload.stop(workload.fn.failure.error, false);
      else if (this.#send(worker, workload, chunk, Math.min(this.#most, worker.allowance))) return true;
    }
  }

  #hasRoom(worker: WorkerHandle, need: Need): boolean {
    const { chunks, awaitingUpTo } = worker;
    if (worker.phase !== "ready" || chunks[0].chunk.isAlone) return false;
    if (need === "awaiting") return chunks.reduce(addAwaiting, 0) < this.#settings.concurrencyPerWorker;
    if (this.#parts.limiter) return false;
    const waiting = chunks.reduce((count, { id }) => count + (id > awaitingUpTo ? 1 : 0), 0);
    return waiting < DEPTH || (waiting < DEPTH_FOR_SHORT_JOBS && chunks.every(holdsShortJobs));
  }

  readonly #judge: Judge = (workload, chunk) => {
    const worker = this.#worker as WorkerHandle;
    this.#chunk = chunk;
    this.#most = Number.POSITIVE_INFINITY;
    if (this.#need === "idle") return "take";
    if (chunk.isAlone) return "wait";
    if (this.#need === "next") return this.#mayQueueBehind(worker, workload, chunk) ? "take" : "wait";
    this.#most = this.#shareLeft(worker, workload, chunk);
    if (this.#most > 0) return "take";
    return workload.policy.takesTurns ? "skip" : "wait";
  };

  /** A chunk that cannot be taken back waits only behind work that is known to be short. */
  #mayQueueBehind(worker: WorkerHandle, workload: Workload, chunk: Chunk): boolean {
    const isMoved = workload.movesItem(chunk);
    if (worker.canTakeBack && !isMoved) return true;
    const mayWait = isMoved
      ? worker.canTakeBack
      : this.#settings.rerunAfterCrash && !workload.policy.favoursLatency && workload.options.timeout === undefined;
    return (
      mayWait &&
      worker.chunks.every((sent) => sent.workload === workload) &&
      workload.sizer.msFor(worker.load) < BUDGET_FACTOR * this.#parts.work.shape.chunkMs()
    );
  }

  /** Items that await now may compute later, so a worker whose items await gets no more than its share of a workload. */
  #shareLeft(worker: WorkerHandle, workload: Workload, chunk: Chunk): number {
    const isBound = workload.pin >= 0 || chunk.pin >= 0 || workload.options.concurrency !== undefined;
    if (isBound || !workload.hasKnownEnd) return Number.POSITIVE_INFINITY;
    const isOwn = (sent: SentChunk): boolean => sent.workload === workload;
    const { workers, isResting } = this.#parts;
    const sharers = workers.slots.filter((other, id) =>
      other ? other.chunks.length === 0 || other.isAwaiting || other.chunks.some(isOwn) : !isResting(id),
    );
    const held = worker.chunks.reduce((sum, sent) => sum + (isOwn(sent) ? sent.unreported : 0), 0);
    return Math.ceil(workload.unsettled / sharers.length) - held;
  }

  /** False if the workload changed while it encoded the chunk, and must be asked again. */
  #send(worker: WorkerHandle, workload: Workload, next: Chunk, most: number): boolean {
    const { work, workers, hub, limiter } = this.#parts;
    const { fn, options, priority } = workload;
    const now = this.#clock.now();
    const encoded = workload.take(next, most);
    if (!encoded) return false;
    const { chunk, packet } = encoded;
    const sent = workers.markSent(worker, workload, encoded, now, hub.wantsTimings ? this.#clock.now() - now : 0);
    limiter?.noteSent(sent.id);
    worker.ensureDefined(fn, workload.inherited);
    const run: Run = {
      kind: "run",
      chunk: sent.id,
      routine: fn.id,
      start: chunk.start,
      cell: sent.cell,
      stride: workload.stride,
      budgetMs: BUDGET_FACTOR * work.shape.chunkMs() * workload.stretch,
      timeout: Number.isFinite(options.timeout) ? (options.timeout as number) : 0,
      attempt: chunk.attempt,
      flags: this.#flags(worker, sent, packet),
      packet,
    };
    if (priority !== 0) run.priority = priority;
    worker.channel.add(run);
    work.noteServed(workload);
    return true;
  }

  #flags(worker: WorkerHandle, { workload, chunk, isMoved, sentAt }: SentChunk, packet: Packet): number {
    const { work, workers, hub, limiter, spinner } = this.#parts;
    const { options, policy } = workload;
    let { flags } = policy;
    if (hub.wantsTimings) flags |= RunFlag.measure;
    if (limiter) flags |= RunFlag.announce;
    if (chunk.isAlone) flags |= RunFlag.alone;
    if (options.index) flags |= RunFlag.index;
    if (options.concurrency !== undefined) flags |= RunFlag.serial;
    if (options.chunkSize !== undefined || isMoved) flags |= RunFlag.keep;
    const isOnlyJob = policy.favoursLatency && workers.chunksOut === 1 && work.queued === 1 && workload.unsettled === 1;
    const fitsMailbox = packet.extras.length === 0 && !hub.wantsTimings && !limiter && options.timeout === undefined;
    if (isOnlyJob && fitsMailbox && spinner.tryChain(worker, workload.sizer.msPerItem, sentAt)) flags |= RunFlag.eager;
    return flags;
  }
}

/** The items of a pipeline's chunk run one at a time. */
function addAwaiting(count: number, { workload, unreported }: SentChunk): number {
  return count + (workload.policy.flags & RunFlag.serial ? 1 : unreported);
}

function holdsShortJobs({ workload, end }: SentChunk): boolean {
  return workload.policy.favoursLatency && workload.sizer.msFor(end) < SHORT_JOB_MS;
}
