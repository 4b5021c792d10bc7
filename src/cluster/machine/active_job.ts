import { plainContext } from "../../codec/context.ts";
import type { Packet } from "../../codec/packet.ts";
import { packThrown, Writer } from "../../codec/writer.ts";
import type { FromWorker, Run } from "../../protocol/messages.ts";
import type { Definition, Ending, ItemAbort, ReportHeader } from "../protocol.ts";
import { isSurelySmall, sizeError, splitToFit } from "../size_limit.ts";

export type SendReport = (header: Omit<ReportHeader, "worker" | "host">, messages: FromWorker[]) => void;

/** A chunk with all that it needs, checked and ready to run. */
export interface LoadedChunk {
  run: Run;
  alone: boolean;
  definitions: Definition[];
}

/** One BullMQ job, from when this machine takes it until its last report. */
export class ActiveJob {
  readonly job: number;
  /** Resolves when this machine has finished with the job. */
  readonly released: Promise<void>;
  readonly #send: SendReport;
  readonly #earlyAborts: ItemAbort[] = [];
  #release: () => void = () => {};
  #isOver = false;
  #sequence = 0;

  constructor(job: number, send: SendReport) {
    this.job = job;
    this.#send = send;
    this.released = new Promise((resolve) => {
      this.#release = resolve;
    });
  }

  /** Nothing more is reported, though a task that was told to stop may still be running. */
  get isOver(): boolean {
    return this.#isOver;
  }

  /** The items that were cancelled before the chunk had a process. */
  get earlyAborts(): readonly ItemAbort[] {
    return this.#earlyAborts;
  }

  abortedEarly(abort: ItemAbort): void {
    this.#earlyAborts.push(abort);
  }

  report(messages: FromWorker[], ending?: Ending, packet?: Packet): void {
    const isSmall = isSurelySmall(messages);
    if (!isSmall) for (const message of messages) for (const piece of piecesOf(message)) this.#sendNext([piece]);
    if (isSmall || ending) this.#sendNext(isSmall ? messages : [], ending, packet);
    if (ending) this.abandon();
  }

  end(ending: Ending, packet?: Packet): void {
    this.report([], ending, packet);
  }

  /** Gives all its items back to the client, none of them started. */
  handBack(): void {
    this.report([{ kind: "returned", chunk: this.job, offset: 0 }], { kind: "finished" });
  }

  /** The client no longer wants it, so whatever its tasks give from now on is dropped. */
  withdrawn(): void {
    this.#isOver = true;
  }

  /** Ends it with no report, for a client that is not listening. */
  abandon(): void {
    this.#isOver = true;
    this.#release();
  }

  #sendNext(messages: FromWorker[], ending?: Ending, packet?: Packet): void {
    if (!this.#isOver) this.#send({ job: this.job, sequence: this.#sequence++, ending, packet }, messages);
  }
}

/** The same outcomes, in messages that each fit in Redis. A result that cannot fit becomes an error. */
function* piecesOf(message: FromWorker): Generator<FromWorker> {
  if (message.kind !== "done") return yield message;
  if (message.items !== undefined) {
    // A pipeline gives one value for several items. It cannot be split, so they all fail.
    const error = sizeError(message.packet);
    if (!error) return yield message;
    const writer = new Writer(plainContext(false), String);
    for (let i = 0; i < message.items; i++) writer.thrown(error);
    return yield { ...message, items: undefined, packet: writer.finish() };
  }
  for (const piece of splitToFit(message.packet)) {
    const packet = "packet" in piece ? piece.packet : packThrown(piece.error, plainContext(false));
    const ms = (message.ms * packet.count) / message.packet.count;
    const timings = piece.offset === 0 ? message.timings : undefined;
    yield { ...message, offset: message.offset + piece.offset, ms, timings, packet };
  }
}
