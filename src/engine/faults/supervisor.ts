import type { WorkerExit } from "../../../runtime/adapter.ts";
import { host } from "../../../runtime/hosts/host.ts";
import { clock, type StopTimer } from "../../base/clock.ts";
import { TimeoutError } from "../../base/errors.ts";
import { plainContext } from "../../codec/context.ts";
import { packThrown } from "../../codec/writer.ts";
import { GRACE_MS } from "../../protocol/limits.ts";
import type { Scheduler } from "../scheduler.ts";
import type { Workload } from "../work/workload.ts";
import type { SentChunk } from "../workers/sent_chunk.ts";
import type { WorkerHandle } from "../workers/worker_handle.ts";

/** A worker whose event loop is free answers a ping well within this, even on a loaded machine. */
const PONG_MS = 250;
const STOPPED: WorkerExit = { exitCode: null, signal: null };

/** Stops items that have timed out or been cancelled, and replaces a worker on which one will not stop. */
export class Supervisor {
  readonly #pool: Scheduler;
  /** The lanes that owe an answer to a ping. */
  readonly #pinged = new Map<WorkerHandle, StopTimer>();

  constructor(pool: Scheduler) {
    this.#pool = pool;
  }

  onStarted(flight: SentChunk): void {
    if (flight.isAbandoned) return;
    flight.timing = "computing";
    flight.stopTimer?.();
    flight.stopTimer = this.#afterMessages(flight.task.options.timeout as number, () => this.#expire(flight));
  }

  onAwaiting(flight: SentChunk): void {
    if (flight.timing === "computing") flight.timing = "awaiting";
  }

  onPong(lane: WorkerHandle): void {
    this.forget(lane);
    for (const flight of lane.flights.filter(({ timing }) => timing === "overdue")) this.timeOut(flight);
  }

  forget(lane: WorkerHandle): void {
    this.#pinged.get(lane)?.();
    this.#pinged.delete(lane);
  }

  timeOut(flight: SentChunk): void {
    const { task, chunk } = flight;
    const message = `Cannot finish ${task.describe(chunk.start)} within its timeout of ${task.options.timeout} ms. Raise timeout if it needs longer`;
    const error = task.siteOf(chunk.start).own(new TimeoutError(message));
    this.abandon(flight, error);
    task.failItem(chunk, 0, error);
  }

  /** Nobody wants any of this flight. */
  abandon(flight: SentChunk, reason: unknown): void {
    if (flight.isAbandoned || flight.hasLanded) return;
    flight.isAbandoned = true;
    flight.timing = undefined;
    flight.lane.takeBack(flight, true);
    this.#abort(flight, -1, reason);
  }

  /** Nobody wants this one job of a group, which may be waiting or at a worker. */
  abandonItem(task: Workload, index: number, reason: unknown): void {
    if (task.chunksOut === 0) return;
    for (const lane of this.#pool.crew.lanes) {
      const flight = lane.flights.find((each) => each.task === task && each.awaits(index - each.chunk.start));
      if (!flight) continue;
      const offset = index - flight.chunk.start;
      if (flight.end === 1) this.abandon(flight, reason);
      else {
        // A busy task sees its signal through the claim, which stands for the whole chunk.
        lane.takeBack(flight, lane.startedOf(flight) === offset + 1 && lane.hungryAfter < flight.id);
        flight.unwanted ??= [];
        flight.unwanted.push(offset);
        this.#abort(flight, offset, reason);
      }
      return;
    }
  }

  #abort(flight: SentChunk, offset: number, reason: unknown): void {
    if (this.#pool.landIfDone(flight) || !flight.lingers) return;
    flight.lane.channel.send({
      kind: "abort",
      chunk: flight.id,
      offset,
      packet: packThrown(reason, plainContext(false)),
    });
    this.#startGrace(flight);
  }

  #startGrace(flight: SentChunk): void {
    const wasStarting = flight.lane.phase === "starting";
    flight.stopTimer?.();
    flight.stopTimer = this.#afterMessages(GRACE_MS, () => {
      if (!flight.lingers) return;
      this.#startGrace(flight);
      if (!wasStarting) this.#condemn(flight.lane);
    });
  }

  /** Its place goes to a new worker at once. It finishes the items that are still wanted, for as long as it answers. */
  #condemn(lane: WorkerHandle): void {
    const pool = this.#pool;
    if (pool.crew.holdsPlace(lane)) {
      pool.crew.unseat(lane);
      pool.dispatcher.recall((flight) => flight.lane === lane);
      pool.crew.replace(lane);
    }
    if (lane.flights.some((flight) => flight.isWanted)) this.#ping(lane);
    else pool.recovery.evict(lane, STOPPED, "stuck");
    pool.dispatch();
  }

  /** An item that awaits may be late only because another item is blocking their worker. */
  #expire(flight: SentChunk): void {
    const { lane } = flight;
    if (flight.timing === "computing" || lane.flights.length === 1) this.timeOut(flight);
    else {
      flight.timing = "overdue";
      this.#ping(lane);
    }
  }

  #ping(lane: WorkerHandle): void {
    if (this.#pinged.has(lane)) return;
    lane.channel.send({ kind: "ping" });
    // On the calling thread the answer always comes, since this very code is running.
    if (this.#pool.settings.backend.capabilities.isolated) this.#awaitPong(lane);
  }

  #awaitPong(lane: WorkerHandle): void {
    const onSilence = (): void => {
      this.#pinged.delete(lane);
      const { flights } = lane;
      const overdue = flights.filter(({ timing }) => timing === "overdue");
      const isCondemned = !this.#pool.crew.holdsPlace(lane);
      if (!isCondemned && overdue.length === 0) return;
      // An item with a clock of its own is computing, or one that was stopped still has its grace.
      if (flights.some((flight) => flight.timing === "computing" || (!isCondemned && flight.lingers)))
        this.#awaitPong(lane);
      else if (!isCondemned && (flights.length === 1 || !this.#pool.settings.rerunAfterCrash)) {
        for (const flight of overdue) this.timeOut(flight);
      } else this.#pool.recovery.evict(lane, STOPPED, "stuck");
    };
    this.#pinged.set(lane, this.#afterMessages(PONG_MS, onSilence));
  }

  /** If this thread was blocked, timers fire before the messages that came in time. So those are let in first. */
  #afterMessages(ms: number, callback: () => void): StopTimer {
    let isStopped = false;
    const stop = clock.timer(ms, () => host.defer(() => isStopped || callback()));
    return () => {
      isStopped = true;
      stop();
    };
  }
}
