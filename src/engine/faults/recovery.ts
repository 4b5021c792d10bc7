import type { ChunkFailure, WorkerExit } from "../../../runtime/adapter.ts";
import { host } from "../../../runtime/hosts/host.ts";
import { TimeoutError } from "../../base/errors.ts";
import type { Scheduler } from "../scheduler.ts";
import { partOf } from "../work/chunk.ts";
import { crashError } from "../workers/crash_error.ts";
import type { SentChunk } from "../workers/sent_chunk.ts";
import type { WorkerHandle } from "../workers/worker_handle.ts";

/** After this many workers in a row have died without starting an item, workers count as unable to start. */
const MOST_BARREN_DEATHS = 3;

/** Decides what becomes of the items of a worker that is lost: each runs again or fails with the cause. */
export class Recovery {
  readonly #pool: Scheduler;
  #barrenDeaths = 0;

  constructor(pool: Scheduler) {
    this.#pool = pool;
  }

  /** A worker has died by itself. */
  onExit(lane: WorkerHandle, exit: WorkerExit): void {
    const { crew, settings } = this.#pool;
    if (lane.phase === "ended") return;
    const hasWorked =
      lane.hasReported || (lane.phase === "ready" && lane.flights.some((flight) => lane.startedOf(flight) > 0));
    this.#barrenDeaths = hasWorked ? 0 : this.#barrenDeaths + 1;
    // A signal from outside says nothing about whether the next worker can start.
    const mayRecover = lane.phase === "ready" || (lane.phase !== "exiting" && exit.signal !== null);
    if (!mayRecover || this.#barrenDeaths > MOST_BARREN_DEATHS + crew.places.length) {
      this.#barrenDeaths = 0;
      crew.onDeathOutsideWork(lane, exit);
      return;
    }
    // A task threw this after it had returned. No job may ever carry it, so it is shown.
    if (exit.cause !== undefined && !settings.terminateOnCrash && !lane.flights.some(({ chunk }) => chunk.hasCrashed)) {
      host.write(
        "stderr",
        `allcores: worker ${lane.id} died of an uncaught error and is replaced.\n${host.inspect(exit.cause)}\n`,
      );
    }
    this.evict(lane, exit, "crashed");
  }

  /** Something has befallen one chunk, on a backend where that says nothing about its lane's others. */
  onMishap(lane: WorkerHandle, id: number, mishap: ChunkFailure): void {
    const pool = this.#pool;
    const flight = lane.flights.find((each) => each.id === id);
    if (!flight) return;
    pool.land(flight);
    const { task, chunk } = flight;
    if (flight.isAbandoned) return;
    if (mishap.kind === "timeout") pool.supervisor.timeOut(flight);
    else if (!("exit" in mishap)) {
      const message = `Cannot start a worker as init took longer than initTimeout: ${pool.settings.initTimeout} ms`;
      task.stop(new TimeoutError(message), false);
    } else if (mishap.kind === "unstarted") {
      task.stop(crashError("A worker died as it started, or in init", mishap.exit, pool.settings), false);
    } else {
      chunk.isAlone ||= task.options.timeout !== undefined;
      this.#rerunOrFail(flight, mishap.exit, mishap.kind === "crashed");
    }
  }

  /** Ends a lane that has died or must be killed, and settles or requeues all that it held. */
  evict(lane: WorkerHandle, exit: WorkerExit, reason: "crashed" | "stuck"): void {
    const pool = this.#pool;
    if (pool.settings.terminateOnCrash) {
      void pool.terminate(crashError("Cannot reach the actor as its worker died", exit, pool.settings), false);
      return;
    }
    const hadStarted = lane.phase === "ready";
    const hadPlace = pool.crew.holdsPlace(lane);
    pool.supervisor.forget(lane);
    // From here on the worker can start nothing more, so what it has claimed is all that may have run.
    for (const flight of [...lane.flights].reverse()) {
      if (flight.isMoved) continue;
      if (hadStarted) lane.takeBack(flight);
      else lane.giveBack(flight, 0);
    }
    const isReplaced = hadPlace && (lane.hasReported || lane.flights.length > 0 || exit.signal !== null);
    pool.crew.end(lane, reason);
    const end =
      reason === "crashed" ? exit : { ...exit, cause: new Error("it was replaced, since another task blocked it") };
    for (const flight of [...lane.flights].reverse()) {
      pool.land(flight);
      if (!flight.isAbandoned) this.#rerunOrFail(flight, end, reason === "crashed");
    }
    if (isReplaced) pool.crew.replace(lane);
  }

  /** Fails all work that waits for a worker. The next call tries a new one, so there is no loop. */
  onStartFailed(error: unknown, lane: WorkerHandle | undefined): void {
    const pool = this.#pool;
    const flights = [...(lane?.flights ?? [])];
    for (const flight of flights) pool.land(flight);
    for (const task of [...flights.map((flight) => flight.task), ...pool.queue.tasks()]) task.stop(error, false);
  }

  #rerunOrFail(flight: SentChunk, exit: WorkerExit, hasCrashed: boolean): void {
    const { task, chunk } = flight;
    const obstacle = this.#obstacleToRerun(flight, hasCrashed);
    for (const [offset, count] of flight.gaps()) {
      if (obstacle === undefined) {
        const again = partOf(chunk, offset, count);
        again.isAlone ||= hasCrashed || flight.timing !== undefined;
        again.hasCrashed ||= hasCrashed;
        task.requeue(again);
        continue;
      }
      for (let at = offset; at < offset + count; at++) {
        const what = `Cannot finish ${task.describe(chunk.start + at)} as ${obstacle}`;
        const error = crashError(what, exit, this.#pool.settings);
        task.failItem(chunk, at, task.siteOf(chunk.start + at).own(error));
      }
    }
  }

  #obstacleToRerun({ chunk, isMoved }: SentChunk, hasCrashed: boolean): string | undefined {
    if (!this.#pool.settings.rerunAfterCrash) return "its worker died, and rerunAfterCrash is false";
    if (isMoved) return "its worker died with the buffers that transfer() had moved to it";
    return hasCrashed && chunk.hasCrashed ? "its worker died, and so did the one that ran it again alone" : undefined;
  }
}
