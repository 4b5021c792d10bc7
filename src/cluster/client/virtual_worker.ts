import type { ChunkFailure, Link, LinkEvents, WorkerSpec } from "../../../runtime/adapter.ts";
import { microtask } from "../../base/clock.ts";
import { plainContext } from "../../codec/context.ts";
import type { Packet } from "../../codec/packet.ts";
import { packOne, packThrown } from "../../codec/writer.ts";
import type { FromWorker, Run, ToWorker } from "../../protocol/messages.ts";
import { splitToFit } from "../size_limit.ts";
import type { DefinitionStore } from "./definition_store.ts";
import type { PostedChunks, Sender } from "./posted_chunks.ts";

const PLAIN = plainContext(false);
const nothing = (): Packet => packOne(undefined, PLAIN, "nothing");

interface Outstanding {
  /** Undefined for a chunk that was too large to post. */
  job: number | undefined;
  isAwaiting: boolean;
}

/**
 * What the engine sees as one worker. There is one for each core in the cluster, but it is not tied to a core: each of
 * its chunks goes to the queue, and runs wherever a core is free.
 */
export class VirtualWorker implements Link, Sender {
  readonly #chunks: PostedChunks;
  readonly #definitions: DefinitionStore;
  readonly #spec: WorkerSpec;
  readonly #events: LinkEvents;
  readonly #knownIds = new Set<number>();
  /** By the engine's id for the chunk. */
  readonly #outstanding = new Map<number, Outstanding>();
  #lastChunk = 0;
  #hasAskedForMore = false;
  #isKilled = false;

  constructor(chunks: PostedChunks, definitions: DefinitionStore, spec: WorkerSpec, events: LinkEvents) {
    this.#chunks = chunks;
    this.#definitions = definitions;
    this.#spec = spec;
    this.#events = events;
  }

  send(messages: ToWorker[]): void {
    for (const message of messages) if (!this.#isKilled) this.#handle(message);
  }

  /** The Redis connections keep the program alive, for as long as the pool has work. */
  keepAlive(): void {}

  kill(): Promise<void> {
    this.#isKilled = true;
    for (const { job } of this.#outstanding.values()) if (job !== undefined) this.#chunks.withdraw(job);
    this.#outstanding.clear();
    for (const id of this.#knownIds) this.#definitions.release(id);
    this.#knownIds.clear();
    return Promise.resolve();
  }

  receive(chunk: number, messages: FromWorker[], isLast: boolean): void {
    const outstanding = this.#outstanding.get(chunk);
    if (!outstanding) return;
    if (isLast) this.#outstanding.delete(chunk);
    outstanding.isAwaiting ||= messages.some(({ kind }) => kind === "hungry");
    const passed: FromWorker[] = messages.filter(({ kind }) => kind !== "hungry").map((each) => ({ ...each, chunk }));
    // Its chunks are on different cores. It has room for more only once all of them are awaiting.
    const all = [...this.#outstanding.values()];
    if (!this.#hasAskedForMore && all.length > 0 && all.every(({ isAwaiting }) => isAwaiting)) {
      this.#hasAskedForMore = true;
      passed.push({ kind: "hungry", chunk: this.#lastChunk });
    }
    if (passed.length > 0) this.#events.messages(passed);
  }

  failed(chunk: number, failure: ChunkFailure): void {
    if (!this.#outstanding.has(chunk)) return;
    this.receive(chunk, [], true);
    this.#events.mishap?.(chunk, failure);
  }

  #handle(message: ToWorker): void {
    const definitions = this.#definitions;
    if (message.kind === "run") this.#run(message);
    else if (message.kind === "abort") this.#abort(message.chunk, message.offset, message.packet);
    else if (message.kind === "recall") {
      const job = this.#outstanding.get(message.chunk)?.job;
      if (job !== undefined) void this.#chunks.recall(job);
    } else if (message.kind === "learn" || message.kind === "define") {
      if (!this.#knownIds.has(message.id)) definitions.add(message);
      this.#knownIds.add(message.id);
    } else if (message.kind === "forget") {
      if (this.#knownIds.delete(message.id)) definitions.release(message.id);
    } else if (message.kind === "start") {
      definitions.setStart(message, this.#spec);
      this.#later(() => this.#events.messages([{ kind: "ready" }]));
    } else if (message.kind === "hook") {
      // Each remote process runs `init` before its first chunk. If that fails, the chunk's report says so.
      definitions.setInit(message.routine, message.timeout);
      this.#later(() => this.#events.messages([{ kind: "hooked", packet: nothing() }]));
    }
  }

  /** Of a chunk that is too large for Redis, only the start is posted. The engine gets the rest back. */
  #run(run: Run): void {
    const { chunk } = run;
    const [first] = splitToFit(run.packet);
    const fits = "packet" in first;
    this.#lastChunk = chunk;
    this.#hasAskedForMore = false;
    const job = fits ? this.#chunks.post({ ...run, packet: first.packet }, this) : undefined;
    this.#outstanding.set(chunk, { job, isAwaiting: false });
    const answers: FromWorker[] = [];
    const count = fits ? first.packet.count : 1;
    if (count < run.packet.count) answers.push({ kind: "returned", chunk, offset: count });
    if (!fits) answers.push({ kind: "done", chunk, offset: 0, ms: 0, packet: packThrown(first.error, PLAIN) });
    if (answers.length > 0) this.#later(() => this.receive(chunk, answers, !fits));
  }

  /** The machine that has the chunk sees to it that the task stops, so the engine is answered at once. */
  #abort(chunk: number, offset: number, reason: Packet): void {
    const job = this.#outstanding.get(chunk)?.job;
    if (job === undefined) return;
    if (offset < 0) {
      this.#chunks.withdraw(job, reason);
      this.#later(() => this.receive(chunk, [{ kind: "returned", chunk, offset: 0 }], true));
    } else {
      this.#chunks.abortItem(job, { offset, packet: reason });
      this.#later(() => this.receive(chunk, [{ kind: "done", chunk, offset, ms: 0, packet: nothing() }], false));
    }
  }

  /** The engine does not expect an answer while it is still sending. */
  #later(answer: () => void): void {
    microtask(() => this.#isKilled || answer());
  }
}
