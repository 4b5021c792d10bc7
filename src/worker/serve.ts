import { clock } from "../base/clock.ts";
import { plainContext } from "../codec/context.ts";
import { Flag, Thrown } from "../codec/packet.ts";
import { unpackOne } from "../codec/reader.ts";
import { packOne, packThrown, Writer } from "../codec/writer.ts";
import { Channel, type Post } from "../protocol/channel.ts";
import { Claims } from "../protocol/claims.ts";
import { GRACE_MS, LONGEST_TURN_MS, SPIN_MS } from "../protocol/limits.ts";
import { type FromWorker, RunFlag, type Start, type ToWorker } from "../protocol/messages.ts";
import { Assignment } from "./assignment.ts";
import { CallerLink } from "./caller_link.ts";
import { Context, type WorkerState } from "./context.ts";
import { type Callable, Definitions } from "./definitions.ts";
import { acceptProxiesFrom } from "./remote_proxies.ts";
import { Runner } from "./runner.ts";
import type { WorkerHost } from "./worker_host.ts";

const PLAIN = plainContext(false);
const resolved = Promise.resolve();

/** A worker's end of the protocol. A backend makes one, and passes it every list of messages. */
export class WorkerServer {
  readonly #channel: Channel<FromWorker, ToWorker>;
  readonly #host: WorkerHost;
  readonly #caller = new CallerLink((call) => this.#channel.send(call));
  readonly #worker: WorkerState = { workerId: 0, state: {}, shared: undefined };
  // Set by `start`, which is always the first message.
  #definitions!: Definitions;
  #runner: Runner | undefined;
  #claims: Claims | undefined;
  #turnEndsAt = 0;
  /** The flags of the packet that held `shared`. */
  #sharedFlags = 0;

  constructor(post: Post<FromWorker>, host: WorkerHost) {
    this.#channel = new Channel(post, () => this.#runner?.pump());
    this.#host = host;
  }

  receive(messages: ToWorker[]): void {
    this.#channel.noteArrival();
    this.#turnEndsAt = 0;
    // The slot is open only between a reply and the microtask after it, so a plain message never finds it so.
    let isEager = false;
    for (const message of messages) isEager = this.#handle(message);
    this.#work(isEager);
  }

  /** Sends what a task printed. It goes the way of results, so it is never later than they are. */
  output(stream: "stdout" | "stderr", data: string | Uint8Array): void {
    this.#channel.send({ kind: "output", stream, packet: packOne(data, PLAIN, "the output") });
  }

  /** Tells the caller that this worker is going down, and starts nothing more. */
  fail(exitCode: number, thrown?: Thrown): void {
    this.halt();
    this.#channel.send({ kind: "fatal", exitCode, packet: thrown && packThrown(thrown.error, PLAIN) });
  }

  halt(): void {
    this.#runner?.halt();
  }

  #work(isEager: boolean): void {
    const runner = this.#runner as Runner;
    // The caller may answer within a microsecond of the reply, so the slot opens first.
    const listens = isEager && this.#channel.hasMailbox;
    if (listens) this.#channel.expectMail();
    runner.pump();
    if (listens) void resolved.then(this.#listen);
  }

  readonly #listen = (): void => {
    const now = clock.now();
    this.#turnEndsAt ||= now + LONGEST_TURN_MS;
    const message = this.#channel.awaitMail(this.#runner?.isIdle ? SPIN_MS : 0);
    if (message) this.#work(this.#handle(message) && now < this.#turnEndsAt);
  };

  /** True if another job is likely to follow this message at once. */
  #handle(message: ToWorker): boolean {
    if (message.kind === "run") {
      const withProxies = ((message.packet.flags | this.#sharedFlags) & Flag.remotes) !== 0;
      this.#runner?.add(new Assignment(message, this.#definitions.get(message.routine, withProxies), this.#claims));
      return (message.flags & RunFlag.eager) !== 0;
    }
    if (message.kind === "start") this.#start(message);
    else if (message.kind === "learn") this.#definitions.learn(message);
    else if (message.kind === "define") this.#definitions.define(message);
    else if (message.kind === "forget") this.#definitions.forget(message.id);
    else if (message.kind === "hook") void this.#runHook(message.hook, message.routine, message.timeout);
    else if (message.kind === "reply") this.#caller.onReply(message.id, message.packet);
    else if (message.kind === "inherit") this.#runner?.inherit(message.inherited);
    else if (message.kind === "recall") this.#runner?.recall(message.chunk);
    else if (message.kind === "abort")
      this.#runner?.abort(message.chunk, message.offset, unpackOne(message.packet, PLAIN));
    else if (!this.#runner?.isHalted) this.#channel.send({ kind: "pong" });
    return false;
  }

  #start({ workerId, concurrency, sharedMemory, packet, claims, mailbox }: Start): void {
    this.#worker.workerId = workerId;
    this.#sharedFlags = packet.flags;
    acceptProxiesFrom(this.#caller, sharedMemory);
    this.#worker.shared = unpackOne(packet, plainContext(sharedMemory));
    this.#definitions = new Definitions(this.#host, this.#caller, sharedMemory);
    this.#claims = claims && new Claims(claims);
    this.#runner = new Runner(this.#channel, this.#host, this.#worker, concurrency, this.#claims);
    if (mailbox) this.#channel.useMailbox(mailbox, "worker");
    this.#channel.send({ kind: "ready" });
  }

  async #runHook(hook: "init" | "exit", routineId: number, timeout: number | undefined): Promise<void> {
    const definition = this.#definitions.get(routineId);
    const writer = new Writer(PLAIN, () => `the result of ${hook}`);
    try {
      await definition.outcome;
      const routine = definition.outcome as Callable | Thrown;
      if (routine instanceof Thrown) throw routine.error;
      writer.codec = routine.codec;
      const call = (): unknown => routine.call.call(new Context(this.#worker, 0, 1), []);
      const { runWithDeadline } = this.#host;
      const outcome = timeout && runWithDeadline ? runWithDeadline(call, timeout + GRACE_MS) : { value: call() };
      // It was broken off, and the caller has given up on this worker.
      if (!outcome) return;
      const result = await outcome.value;
      if (hook === "init" && result !== undefined) this.#worker.state = result;
      writer.item(hook === "exit" ? result : undefined, 0);
    } catch (error) {
      writer.thrown(error);
    }
    this.#channel.send({ kind: "hooked", packet: writer.finish() });
  }
}
