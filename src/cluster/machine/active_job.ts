import type { Packet } from "../../codec/packet.ts";
import type { FromWorker, Run } from "../../protocol/messages.ts";
import type { Definition, Ending, ItemAbort, ReportHeader } from "../protocol.ts";

/** Sends a report to the client. */
export type Reply = (header: Omit<ReportHeader, "worker" | "host">, messages: FromWorker[]) => void;

/** A chunk with all that it needs, checked and ready to run. */
export interface LoadedChunk {
  run: Run;
  alone: boolean;
  definitions: Definition[];
}

/** One job, from when this machine takes it until it has no more to say about it. */
export class ActiveJob {
  readonly job: number;
  /** Resolves when this machine is done with it. */
  readonly over: Promise<void>;
  /** Nothing more is reported, though a task may still be running out its grace. */
  isOver = false;
  /** Aborts that came before it had a process. */
  readonly earlyAborts: ItemAbort[] = [];
  readonly #reply: Reply;
  #resolve: () => void = () => {};
  #sequence = 0;

  constructor(job: number, reply: Reply) {
    this.job = job;
    this.#reply = reply;
    this.over = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  report(messages: FromWorker[], ending?: Ending, packet?: Packet): void {
    if (!this.isOver) this.#reply({ job: this.job, sequence: this.#sequence++, ending, packet }, messages);
    if (ending) this.abandon();
  }

  end(ending: Ending, packet?: Packet): void {
    this.report([], ending, packet);
  }

  /** Ends it without a word, for a client that is not listening. */
  abandon(): void {
    this.isOver = true;
    this.#resolve();
  }
}
