import type { WorkerExit } from "../../../runtime/adapter.ts";
import { host } from "../../../runtime/hosts/host.ts";
import { clock } from "../../base/clock.ts";
import { TimeoutError } from "../../base/errors.ts";
import type { EndReason, WorkerEvent } from "../../base/events.ts";
import { type Packet, Thrown } from "../../codec/packet.ts";
import { unpack } from "../../codec/reader.ts";
import type { PreparedFunction } from "../../functions/prepared_function.ts";
import { spinsAtAll } from "../dispatch/spinner.ts";
import type { Settings } from "../settings.ts";
import { crashError } from "./crash_error.ts";
import { type WorkerEvents, WorkerHandle } from "./worker_handle.ts";

export interface WorkerSetEvents extends WorkerEvents {
  phase(lane: WorkerHandle, phase: WorkerEvent["phase"], reason?: EndReason): void;
  /** A worker could not be started, or its `init` failed. The lane, if there is one, has ended. */
  startFailed(error: unknown, lane: WorkerHandle | undefined): void;
  /** A worker has become ready, or a place has become free. */
  changed(): void;
}

/** The workers of a pool, and their lives: start, `init`, `exit` and end. */
export class WorkerSet {
  /** By worker id: the lane that holds that place, if any. */
  readonly places: (WorkerHandle | undefined)[] = [];
  /** Every lane that has not ended, with those that have lost their place. */
  readonly lanes: Set<WorkerHandle> = new Set();
  isClosing = false;
  readonly #settings: Settings;
  readonly #events: WorkerSetEvents;
  readonly #exitReasons = new Map<WorkerHandle, EndReason>();
  readonly #exitOutcomes: { workerId: number; outcome: unknown }[] = [];
  readonly #kills = new Set<Promise<void>>();
  #lives = 0;

  constructor(settings: Settings, events: WorkerSetEvents) {
    this.#settings = settings;
    this.#events = events;
  }

  /** Lanes past the new size lose their place, and retire once they are empty. */
  resize(workers: number): void {
    while (this.places.length < workers) this.places.push(undefined);
    this.places.length = workers;
  }

  holdsPlace(lane: WorkerHandle): boolean {
    return this.places[lane.id] === lane;
  }

  unseat(lane: WorkerHandle): void {
    if (this.holdsPlace(lane)) this.places[lane.id] = undefined;
  }

  /** Starts workers in the empty places among the first `count`, until one fails. */
  fill(count: number = this.places.length): void {
    for (let id = 0; id < Math.min(count, this.places.length); id++) if (!this.places[id] && !this.start(id)) return;
  }

  start(id: number): WorkerHandle | undefined {
    const settings = this.#settings;
    let lane: WorkerHandle;
    try {
      lane = new WorkerHandle(id, ++this.#lives, settings, spinsAtAll(settings), this.#events);
    } catch (error) {
      this.#events.startFailed(error, undefined);
      return undefined;
    }
    this.places[id] = lane;
    this.lanes.add(lane);
    lane.channel.flush();
    this.#events.phase(lane, "starting");
    return lane;
  }

  onReady(lane: WorkerHandle): void {
    const { init, initTimeout } = this.#settings;
    this.#events.phase(lane, "started");
    if (!init) {
      this.#becomeReady(lane);
      return;
    }
    lane.phase = "initialising";
    this.#runHook(lane, "init", init, initTimeout);
  }

  onHooked(lane: WorkerHandle, packet: Packet): void {
    const routine = (lane.phase === "exiting" ? this.#settings.exit : this.#settings.init) as PreparedFunction;
    const outcome = unpack(packet, routine.codec)[0];
    if (outcome instanceof Thrown) routine.site.extend(outcome.error);
    this.#hookEnded(lane, outcome);
  }

  /** For a lane that has died in its `init` or `exit`, or before either. */
  onDeathOutsideWork(lane: WorkerHandle, exit: WorkerExit): void {
    const during = { exiting: "in exit", initialising: "in init" }[lane.phase as string] ?? "as it started";
    const isRefusal = lane.phase === "starting" && exit.exitCode === null && exit.cause !== undefined;
    this.#hookEnded(
      lane,
      new Thrown(isRefusal ? exit.cause : crashError(`A worker died ${during}`, exit, this.#settings)),
    );
  }

  /** Ends an empty lane in good order. It keeps its place meanwhile, so `exit` ends before the next `init` begins. */
  retire(lane: WorkerHandle, reason: EndReason): void {
    const { exit, exitTimeout } = this.#settings;
    if (!exit) {
      this.end(lane, reason);
      return;
    }
    if (lane.phase !== "ready") return;
    lane.stopTimer?.();
    lane.phase = "exiting";
    lane.keepAlive(true);
    this.#exitReasons.set(lane, reason);
    this.#events.phase(lane, "exiting");
    this.#runHook(lane, "exit", exit, exitTimeout);
  }

  end(lane: WorkerHandle, reason: EndReason): void {
    if (!this.lanes.delete(lane)) return;
    const heldPlace = this.holdsPlace(lane);
    this.unseat(lane);
    this.#exitReasons.delete(lane);
    const kill = lane.kill().then(() => void this.#kills.delete(kill));
    this.#kills.add(kill);
    this.#events.phase(lane, "ended", reason);
    if (heldPlace && reason === "recycled") this.replace(lane);
    this.#events.changed();
  }

  /** Otherwise the place is filled when work next needs it. */
  replace({ id }: WorkerHandle): void {
    if (this.#settings.isEager && !this.isClosing && id < this.places.length && !this.places[id]) this.start(id);
  }

  /** Ends a worker that has had nothing to do for `idleTimeout`. One timer serves all its idle spells. */
  watchIdle(lane: WorkerHandle): void {
    const { idleTimeout } = this.#settings;
    if (idleTimeout === undefined || idleTimeout === Number.POSITIVE_INFINITY) return;
    lane.idleSince = performance.now();
    const check = (): void => {
      lane.stopTimer = undefined;
      if (lane.phase !== "ready" || lane.flights.length > 0) return;
      const left = lane.idleSince + idleTimeout - performance.now();
      if (left > 0) lane.stopTimer = host.backgroundTimer(check, Math.min(left, 2 ** 30));
      else this.retire(lane, "idle");
    };
    lane.stopTimer ??= host.backgroundTimer(check, Math.min(idleTimeout, 2 ** 30));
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

  #runHook(lane: WorkerHandle, hook: "init" | "exit", routine: PreparedFunction, timeout: number | undefined): void {
    if (routine.pending) {
      void routine.pending.then(() => lane.phase === "ended" || this.#runHook(lane, hook, routine, timeout));
    } else if (routine.failure) this.#hookEnded(lane, routine.failure);
    else {
      const giveUp = (): void =>
        this.#hookEnded(
          lane,
          new Thrown(
            new TimeoutError(
              `Cannot ${hook === "init" ? "start" : "close"} worker ${lane.id} as ${hook} took longer than ${hook}Timeout: ${timeout} ms`,
            ),
          ),
        );
      lane.stopTimer = timeout === undefined ? undefined : clock.timer(timeout, giveUp);
      lane.teach(routine);
      lane.channel.send({ kind: "hook", hook, routine: routine.id, timeout });
    }
  }

  #hookEnded(lane: WorkerHandle, outcome: unknown): void {
    lane.stopTimer?.();
    lane.stopTimer = undefined;
    if (lane.phase === "exiting") {
      // Only `close` hands out these failures, and it may never be called.
      if (outcome instanceof Thrown && !this.isClosing)
        host.write("stderr", `allcores: exit failed in worker ${lane.id}.\n${host.inspect(outcome.error)}\n`);
      else this.#exitOutcomes.push({ workerId: lane.id, outcome });
      this.end(lane, this.#exitReasons.get(lane) ?? "closed");
    } else if (outcome instanceof Thrown) {
      this.end(lane, "failed to start");
      this.#events.startFailed(outcome.error, lane);
    } else this.#becomeReady(lane);
  }

  #becomeReady(lane: WorkerHandle): void {
    lane.phase = "ready";
    this.#events.phase(lane, "initialised");
    this.#events.phase(lane, lane.flights.length > 0 ? "busy" : "idle");
    this.watchIdle(lane);
    this.#events.changed();
  }
}
