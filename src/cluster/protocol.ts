/** Everything that clients and workers leave in Redis for each other. A change here is a new `FORMAT_VERSION`. */

import type { Packet } from "../codec/packet.ts";
import type { Define, FromWorker, Learn, Run, Start } from "../protocol/messages.ts";

/** Covers this file, `names.ts`, and all of `wire/`: messages, programs, frames and the value codec. */
export const FORMAT_VERSION = 1;

/** One `allcores worker`, as it announces itself. */
export interface Presence {
  id: string;
  cores: number;
}

/** The data of a BullMQ job. It only points at the chunk, so that deleting the chunk withdraws the job at once. */
export interface Ticket {
  session: string;
  job: number;
}

/** How a pool's worker processes are started. */
export interface Setup {
  env?: Record<string, string>;
  maxMemoryMb?: number;
  init?: { routine: number; needs: number[]; timeout?: number };
}

export interface ChunkHeader {
  /** The ids of the definitions that the chunk runs on, in the order in which a worker must get them. */
  needs: number[];
  /** It is suspected of a crash, so nothing may share its process. */
  alone: boolean;
}

/** Stops one item of a chunk. The packet holds the reason. */
export interface ItemAbort {
  offset: number;
  packet: Packet;
}

export type Definition = Learn | Define;
export type StoredSetup = [Setup, Start];
export type StoredChunk = [ChunkHeader, Run];

/** From a client to all workers. One that is missed is made up for by the worker's next look at the session. */
export type Notice = { session: string } & (
  | ({ kind: "abort"; job: number } & ItemAbort)
  | { kind: "withdraw"; job: number; packet?: Packet }
  | { kind: "close" }
);

/** Why a worker has no more to say about a job. */
export type Ending =
  | { kind: "finished" }
  /** Its process was stopped on account of another chunk. */
  | { kind: "displaced" }
  /** BullMQ took it back from a worker that went silent. */
  | { kind: "stalled" }
  /** Something that it needs is not in Redis, or not as the client signed it. */
  | { kind: "incomplete" }
  /** Its process ended: while it ran chunks, or before it could. */
  | { kind: "crashed" | "unstarted"; exitCode: number | null; signal: string | null }
  /** Its one item, or its pool's `init`, ran too long. */
  | { kind: "timeout" | "init-timeout" }
  /** `init` threw, or the runtime cannot start a process. */
  | { kind: "failed" };

export interface ReportHeader {
  /** Missing for what a process prints, which belongs to no one chunk. */
  job?: number;
  worker: string;
  /** The machine's name, for error messages. */
  host: string;
  /** Counts this worker's reports on this job from 0, which shows a gap or a repeat. */
  sequence: number;
  ending?: Ending;
  /** The error behind the ending, if it has one. */
  packet?: Packet;
}

/** From a worker to a client. In its messages, `chunk` is the job's number. */
export type Report = [ReportHeader, ...FromWorker[]];
