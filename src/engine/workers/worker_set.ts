import type { WorkerExit } from "../../../runtime/adapter.ts";
import type { Clock } from "../../base/clock.ts";
import type { EndReason, WorkerEvent } from "../../base/events.ts";
import { type Packet, Thrown } from "../../codec/packet.ts";
import type { Inherited } from "../../protocol/messages.ts";
import type { Settings } from "../settings.ts";
import type { Encoded, Workload } from "../work/workload.ts";
import { crashError } from "./crash_error.ts";
import { Hook, type HookSpec } from "./hook.ts";
import { IdleTimers } from "./idle_timers.ts";
import type { SentChunk } from "./sent_chunk.ts";
import { type WorkerEvents, WorkerHandle } from "./worker_handle.ts";

export interface WorkerSetEvents extends WorkerEvents {
  phase(worker: WorkerHandle, phase: WorkerEvent["phase"], reason?: EndReason): void;
  /** A worker could not be started, or its `init` failed. Its handle, if there is one, has ended. */
  startFailed(id: number, error: unknown, worker: WorkerHandle | undefined): void;
  chunkFinished(worker: WorkerHandle, sent: SentChunk): void;
  /** A worker or a slot has become free. */
  changed(): void;
}

/** What the engine needs of the program that it runs in. Its tests pass fakes. */
export interface Surroundings {
  clock: Clock;
  /** Whether threads may spin at a mailbox. */
  maySpin: boolean;
  inherited(): Inherited | undefined;
  /** Prints an error that no job will carry. */
  warn(message: string, error: unknown): void;
  /** Prints what a task wrote. */
  print(stream: "stdout" | "stderr", data: string | Uint8Array): void;
}

/** The workers of a pool. It starts and ends them, and keeps count of the chunks that they hold. */
export class WorkerSet {
  /** By worker id: the worker that new chunks for that id go to, if any. */
  readonly slots: (WorkerHandle | undefined)[] = [];
  /** Every worker that has not ended, with those that have lost their slot. */
  readonly all: Set<WorkerHandle> = new Set();
  chunksOut = 0;
  isClosing = false;
  readonly #settings: Settings;
  readonly #around: Surroundings;
  readonly #events: WorkerSetEvents;
  readonly #hooks = new Map<WorkerHandle, Hook>();
  readonly #idleTimers: IdleTimers | undefined;
  /** Why each worker that is running `exit` was retired. */
  readonly #exitReasons = new Map<WorkerHandle, EndReason>();
  readonly #exitOutcomes: { workerId: number; outcome: unknown }[] = [];
  readonly #kills = new Set<Promise<void>>();
  #lives = 0;

  constructor(settings: Settings, around: Surroundings, events: WorkerSetEvents) {
    const { idleTimeout = Number.POSITIVE_INFINITY } = settings;
    this.#settings = settings;
    this.#around = around;
    this.#events = events;
    if (Number.isFinite(idleTimeout))
      this.#idleTimers = new IdleTimers(idleTimeout, around.clock, (worker) => this.#onIdleTimeout(worker));
  }

  /** Workers past the new size lose their slot, and retire once they are empty. */
  resize(workers: number): void {
    while (this.slots.length < workers) this.slots.push(undefined);
    this.slots.length = workers;
  }

  hasSlot(worker: WorkerHandle): boolean {
    return this.slots[worker.id] === worker;
  }

  /** Gives a worker no more chunks. It goes on with those that it holds. */
  vacateSlot(worker: WorkerHandle): void {
    if (this.hasSlot(worker)) this.slots[worker.id] = undefined;
  }

  /** Starts workers until there are `count`, or one fails. */
  fill(count: number = this.slots.length): void {
    for (let id = 0, have = this.#countStaying(); id < this.slots.length && have < count; id++) {
      if (this.slots[id]) continue;
      if (!this.start(id)) return;
      have++;
    }
  }

  start(id: number): WorkerHandle | undefined {
    const { clock, maySpin, inherited } = this.#around;
    let worker: WorkerHandle;
    try {
      worker = new WorkerHandle(id, ++this.#lives, this.#settings, maySpin, clock, this.#events);
    } catch (error) {
      this.#events.startFailed(id, error, undefined);
      return undefined;
    }
    this.slots[id] = worker;
    this.all.add(worker);
    worker.inherit(inherited());
    worker.channel.flush();
    this.#events.phase(worker, "starting");
    return worker;
  }

  /** Refills a worker's slot at once, in a pool that keeps its workers. Otherwise that waits until work needs it. */
  replace({ id }: WorkerHandle): void {
    const isWanted = this.#settings.isEager || this.#countStaying() < this.#settings.minWorkers;
    if (isWanted && !this.isClosing && id < this.slots.length && !this.slots[id]) this.start(id);
  }

  onStarted(worker: WorkerHandle): void {
    const { init, initTimeout } = this.#settings;
    this.#events.phase(worker, "started");
    if (init) {
      worker.enter("initialising");
      this.#runHook(worker, { name: "init", fn: init, timeout: initTimeout });
    } else this.#becomeReady(worker);
  }

  onHookAnswered(worker: WorkerHandle, packet: Packet): void {
    this.#hooks.get(worker)?.finish(packet);
  }

  /** For a worker that has died in its `init` or `exit`, or before either. */
  onDeathOutsideWork(worker: WorkerHandle, exit: WorkerExit): void {
    const during = { exiting: "in exit", initialising: "in init" }[worker.phase as string] ?? "as it started";
    const isRefusal = worker.phase === "starting" && exit.exitCode === null && exit.cause !== undefined;
    const error = isRefusal ? exit.cause : crashError(`A worker died ${during}`, exit, this.#settings);
    this.#onHookEnded(worker, new Thrown(error));
  }

  markSent(worker: WorkerHandle, workload: Workload, encoded: Encoded, sentAt: number, encodeMs: number): SentChunk {
    this.chunksOut++;
    if (worker.isIdle) this.#events.phase(worker, "busy");
    return worker.markSent(workload, encoded, sentAt, encodeMs);
  }

  /** Lets go of a chunk, whatever is unreported in it. */
  finish(worker: WorkerHandle, sent: SentChunk): void {
    if (sent.isFinished) return;
    this.chunksOut--;
    worker.finish(sent);
    this.#events.chunkFinished(worker, sent);
    if (worker.isIdle) {
      this.#events.phase(worker, "idle");
      this.#idleTimers?.watch(worker);
    }
    this.#events.changed();
  }

  finishIfReported(worker: WorkerHandle, sent: SentChunk): void {
    if (sent.unreported === 0) this.finish(worker, sent);
  }

  /** Takes back the unstarted items of the chunks that `pick` chooses. False if there were none. */
  recall(pick: (sent: SentChunk, worker: WorkerHandle) => boolean): boolean {
    const chosen: [SentChunk, WorkerHandle][] = [];
    for (const worker of this.all)
      for (const sent of worker.chunks) if (worker.canRecall(sent) && pick(sent, worker)) chosen.push([sent, worker]);
    // Newest first, since each goes back to the front of the queue.
    for (const [sent, worker] of chosen.sort(([a], [b]) => b.id - a.id)) {
      worker.takeBack(sent);
      this.finishIfReported(worker, sent);
    }
    return chosen.length > 0;
  }

  /** From now on, workers retire once they are empty and are not replaced. */
  close(): void {
    this.isClosing = true;
  }

  /** Retires the empty workers whose time has come. */
  retireDue(): void {
    for (const worker of this.all) {
      if (worker.chunks.length > 0) continue;
      if (this.isClosing || !this.hasSlot(worker)) this.#retire(worker, "closed");
      else if (worker.allowance <= 0) this.#retire(worker, "recycled");
    }
  }

  end(worker: WorkerHandle, reason: EndReason): void {
    if (!this.all.delete(worker)) return;
    const hadSlot = this.hasSlot(worker);
    this.vacateSlot(worker);
    this.#dropHook(worker);
    this.#exitReasons.delete(worker);
    this.#idleTimers?.forget(worker);
    const kill = worker.kill().then(() => void this.#kills.delete(kill));
    this.#kills.add(kill);
    this.#events.phase(worker, "ended", reason);
    if (hadSlot && reason === "recycled") this.replace(worker);
    this.#events.changed();
  }

  /** Resolves when the workers that have been ended are gone. */
  async gone(): Promise<void> {
    await Promise.all(this.#kills);
  }

  /** What each `exit` gave, by worker. Throws the first failure. */
  exitResults(): unknown[] {
    const outcomes = this.#exitOutcomes.sort((a, b) => a.workerId - b.workerId).map(({ outcome }) => outcome);
    const failure = outcomes.find((outcome) => outcome instanceof Thrown);
    if (failure) throw failure.error;
    return outcomes;
  }

  #countStaying(): number {
    return this.slots.filter((worker) => worker && worker.phase !== "exiting").length;
  }

  #onIdleTimeout(worker: WorkerHandle): void {
    // One that is still starting does not count, or the warm workers would end and leave only it.
    const ready = this.slots.filter((other) => other?.phase === "ready");
    if (ready.length > this.#settings.minWorkers) this.#retire(worker, "idle");
  }

  /** Ends an empty worker in good order. It keeps its slot meanwhile, so `exit` ends before the next `init` begins. */
  #retire(worker: WorkerHandle, reason: EndReason): void {
    const { exit, exitTimeout } = this.#settings;
    if (!exit) this.end(worker, reason);
    else if (worker.phase === "ready") {
      worker.enter("exiting");
      worker.keepAlive(true);
      this.#exitReasons.set(worker, reason);
      this.#events.phase(worker, "exiting");
      this.#runHook(worker, { name: "exit", fn: exit, timeout: exitTimeout });
    }
  }

  #runHook(worker: WorkerHandle, spec: Omit<HookSpec, "inherited">): void {
    const { clock, inherited } = this.#around;
    const onEnd = (outcome: unknown): void => this.#onHookEnded(worker, outcome);
    const hook = new Hook(worker, { ...spec, inherited: inherited() }, clock, onEnd);
    this.#hooks.set(worker, hook);
    hook.start();
  }

  #dropHook(worker: WorkerHandle): void {
    this.#hooks.get(worker)?.stopClock();
    this.#hooks.delete(worker);
  }

  #onHookEnded(worker: WorkerHandle, outcome: unknown): void {
    this.#dropHook(worker);
    if (worker.phase === "exiting") {
      // Only `close` hands out these failures, and it may never be called.
      if (outcome instanceof Thrown && !this.isClosing)
        this.#around.warn(`exit failed in worker ${worker.id}.`, outcome.error);
      else this.#exitOutcomes.push({ workerId: worker.id, outcome });
      this.end(worker, this.#exitReasons.get(worker) ?? "closed");
    } else if (outcome instanceof Thrown) {
      this.end(worker, "failed to start");
      this.#events.startFailed(worker.id, outcome.error, worker);
    } else this.#becomeReady(worker);
  }

  #becomeReady(worker: WorkerHandle): void {
    worker.enter("ready");
    this.#events.phase(worker, "initialised");
    this.#events.phase(worker, worker.isIdle ? "idle" : "busy");
    this.#idleTimers?.watch(worker);
    this.#events.changed();
  }
}
