import type { ChunkFailure, Link, LinkEvents, WorkerSpec } from "../../../runtime/adapter.ts";
import { plainContext } from "../../codec/context.ts";
import type { Packet } from "../../codec/packet.ts";
import { packOne } from "../../codec/writer.ts";
import type { FromWorker, Run, ToWorker } from "../../protocol/messages.ts";
import type { PostedChunks, Sender } from "./posted_chunks.ts";

const nothing = (): Packet => packOne(undefined, plainContext(false), "nothing");

interface Outstanding {
  job: number;
  isAwaiting: boolean;
}

/**
 * What the engine takes for one worker. It stands for a core's worth of room in the cluster, not for any one core:
 * each of its chunks goes to the queue, and runs wherever a core is free.
 */
export class VirtualWorker implements Link, Sender {
  readonly #chunks: PostedChunks;
  readonly #spec: WorkerSpec;
  readonly #events: LinkEvents;
  readonly #known = new Set<number>();
  readonly #outstanding = new Map<number, Outstanding>();
  #lastChunk = 0;
  #isHungry = false;
  #isOver = false;

  constructor(chunks: PostedChunks, spec: WorkerSpec, events: LinkEvents) {
    this.#chunks = chunks;
    this.#spec = spec;
    this.#events = events;
  }

  send(messages: ToWorker[]): void {
    for (const message of messages) if (!this.#isOver) this.#handle(message);
  }

  /** The connections keep the program alive, for as long as the pool has work. */
  keepAlive(): void {}

  kill(): Promise<void> {
    this.#isOver = true;
    for (const { job } of this.#outstanding.values()) this.#chunks.withdraw(job);
    this.#outstanding.clear();
    for (const id of this.#known) this.#chunks.definitions.release(id);
    this.#known.clear();
    return Promise.resolve();
  }

  receive(chunk: number, messages: FromWorker[], isLast: boolean): void {
    const outstanding = this.#outstanding.get(chunk);
    if (!outstanding) return;
    if (isLast) this.#outstanding.delete(chunk);
    outstanding.isAwaiting ||= messages.some(({ kind }) => kind === "hungry");
    const passed: FromWorker[] = messages.filter(({ kind }) => kind !== "hungry").map((each) => ({ ...each, chunk }));
    // Its chunks are on different cores, and it has room only once all of them are awaiting.
    if (
      !this.#isHungry &&
      this.#outstanding.size > 0 &&
      [...this.#outstanding.values()].every(({ isAwaiting }) => isAwaiting)
    ) {
      this.#isHungry = true;
      passed.push({ kind: "hungry", chunk: this.#lastChunk });
    }
    if (passed.length > 0) this.#events.messages(passed);
  }

  mishap(chunk: number, mishap: ChunkFailure): void {
    if (!this.#outstanding.has(chunk)) return;
    this.receive(chunk, [], true);
    this.#events.mishap?.(chunk, mishap);
  }

  #handle(message: ToWorker): void {
    const chunks = this.#chunks;
    if (message.kind === "run") this.#run(message);
    else if (message.kind === "abort") this.#abort(message.chunk, message.offset, message.packet);
    else if (message.kind === "learn" || message.kind === "define") {
      if (!this.#known.has(message.id)) chunks.definitions.add(message);
      this.#known.add(message.id);
    } else if (message.kind === "forget") {
      if (this.#known.delete(message.id)) chunks.definitions.release(message.id);
    } else if (message.kind === "start") {
      chunks.setStart(message, this.#spec);
      this.#later(() => this.#events.messages([{ kind: "ready" }]));
    } else if (message.kind === "hook") {
      // Each remote process runs `init` before its first chunk, and a failure comes back from there.
      chunks.setInit(message.routine, message.timeout);
      this.#later(() => this.#events.messages([{ kind: "hooked", packet: nothing() }]));
    }
  }

  #run(run: Run): void {
    this.#lastChunk = run.chunk;
    this.#isHungry = false;
    this.#outstanding.set(run.chunk, { job: this.#chunks.post(run, this), isAwaiting: false });
  }

  /** The machine that has the chunk keeps the grace and stops the right process, so the engine is answered at once. */
  #abort(chunk: number, offset: number, packet: Packet): void {
    const job = this.#outstanding.get(chunk)?.job;
    if (job === undefined) return;
    if (offset < 0) {
      this.#chunks.withdraw(job, packet);
      this.#later(() => this.receive(chunk, [{ kind: "returned", chunk, offset: 0 }], true));
    } else {
      this.#chunks.abortItem(job, { offset, packet });
      this.#later(() => this.receive(chunk, [{ kind: "done", chunk, offset, ms: 0, packet: nothing() }], false));
    }
  }

  #later(answer: () => void): void {
    queueMicrotask(() => this.#isOver || answer());
  }
}
