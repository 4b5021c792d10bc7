/** Everything that clients and machines leave in Redis for each other. Read `format.ts` before you change it. */
import type { Packet } from "../codec/packet.ts";
import type { Define, FromWorker, Learn, Run, Start } from "../protocol/messages.ts";

/** How one `allcores worker` announces itself. */
export interface Presence {
  id: string;
  cores: number;
  /** The newest format that it reads. Missing means 1. */
  format?: number;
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
  /** The ids of the definitions that the chunk uses, in the order in which a process must get them. */
  needs: number[];
  /** The chunk is suspected of a crash, so nothing may share its process. */
  alone: boolean;
  /** Stands for `RunFlag.announce`. It is kept here because a machine of format 1 may safely ignore it. */
  announce?: boolean;
}

/** Stops one item of a chunk. The packet holds the reason. */
export interface ItemAbort {
  offset: number;
  packet: Packet;
}

export type Definition = Learn | Define;
export type StoredSetup = [Setup, Start];
export type StoredChunk = [ChunkHeader, Run];

/** From a client to all machines. A machine that takes a job after its notice learns the same from the session's hash. */
export type Notice =
  | ({ kind: "abort"; job: number } & ItemAbort)
  | { kind: "withdraw"; job: number; packet?: Packet }
  | { kind: "close" }
  | NewerNotice;

export type PublishedNotice = Notice & { session: string };

/** The notices that format 2 added. They have their own channel, since format 1 takes any unknown notice for "close". */
export type NewerNotice =
  /** Hand back the job's items that have not started. */
  | { kind: "recall"; job: number }
  /** The reply to this call is in the session's hash. */
  | { kind: "reply"; caller: string; id: number };

/** Why a machine will send no more reports on a job. */
export type Ending =
  | { kind: "finished" }
  /** Its process was stopped because of another chunk. */
  | { kind: "displaced" }
  /** BullMQ took it back from a machine that went silent. */
  | { kind: "stalled" }
  /** Something that it needs is not in Redis, or cannot be opened. */
  | { kind: "incomplete" }
  /** Its process ended: "crashed" while it ran chunks, "unstarted" before it could. */
  | { kind: "crashed" | "unstarted"; exitCode: number | null; signal: string | null }
  /** Its one item, or its pool's `init`, ran too long. */
  | { kind: "timeout" | "init-timeout" }
  /** `init` threw, or the runtime cannot start a process. */
  | { kind: "failed" };

export interface ReportHeader {
  /** Missing in a report that belongs to no one chunk, such as what a process prints. */
  job?: number;
  /** The machine's id, as in its `Presence`. */
  worker: string;
  /** The machine's name, for error messages. */
  host: string;
  /** The newest format that the machine reads. Missing means 1. */
  format?: number;
  /** Counts this machine's reports on this job from 0, so that a gap or a repeat shows. */
  sequence: number;
  ending?: Ending;
  /** The error behind the ending, if it has one. */
  packet?: Packet;
  /** The machine has started a process for this pool, and `init` has succeeded in it. */
  hasStarted?: boolean;
  /** How many calls to proxies and streams the machine has sent so far, under a random id for itself. */
  calls?: { caller: string; count: number };
}

/** From a machine to a client. In its messages, `chunk` is the job's number. */
export type Report = [ReportHeader, ...FromWorker[]];
