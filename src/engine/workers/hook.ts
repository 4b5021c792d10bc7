import type { Clock, StopTimer } from "../../base/clock.ts";
import { TimeoutError } from "../../base/errors.ts";
import { type Packet, Thrown } from "../../codec/packet.ts";
import { unpack } from "../../codec/reader.ts";
import type { PreparedFunction } from "../../functions/prepared_function.ts";
import type { Inherited } from "../../protocol/messages.ts";
import type { WorkerHandle } from "./worker_handle.ts";

export interface HookSpec {
  name: "init" | "exit";
  fn: PreparedFunction;
  timeout: number | undefined;
  inherited: Inherited | undefined;
}

/** One run of `init` or `exit` on one worker. `onEnd` gets what the hook returned, or a `Thrown`. */
export class Hook {
  readonly #worker: WorkerHandle;
  readonly #spec: HookSpec;
  readonly #clock: Clock;
  readonly #onEnd: (outcome: unknown) => void;
  #stopTimer: StopTimer | undefined;

  constructor(worker: WorkerHandle, spec: HookSpec, clock: Clock, onEnd: (outcome: unknown) => void) {
    this.#worker = worker;
    this.#spec = spec;
    this.#clock = clock;
    this.#onEnd = onEnd;
  }

  start(): void {
    const worker = this.#worker;
    const { name, fn, timeout, inherited } = this.#spec;
    if (worker.phase === "ended") return;
    if (fn.pending) void fn.pending.then(() => this.start());
    else if (fn.failure) this.#onEnd(fn.failure);
    else {
      if (timeout !== undefined) this.#stopTimer = this.#clock.timer(timeout, () => this.#giveUp());
      worker.ensureDefined(fn, inherited);
      worker.channel.send({ kind: "hook", hook: name, routine: fn.id, timeout });
    }
  }

  /** The worker has answered. */
  finish(packet: Packet): void {
    const { fn } = this.#spec;
    const outcome = unpack(packet, fn.codec)[0];
    if (outcome instanceof Thrown) fn.site.extend(outcome.error);
    this.#onEnd(outcome);
  }

  stopClock(): void {
    this.#stopTimer?.();
  }

  #giveUp(): void {
    const { name, timeout } = this.#spec;
    const action = `${name === "init" ? "start" : "close"} worker ${this.#worker.id}`;
    const message = `Cannot ${action} as ${name} took longer than ${name}Timeout: ${timeout} ms`;
    this.#onEnd(new Thrown(new TimeoutError(message)));
  }
}
