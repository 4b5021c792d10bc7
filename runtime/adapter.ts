/** The one interface between the engine and whatever runs its workers. */
import type { FromWorker, ToWorker } from "../src/protocol/messages.ts";

export interface Capabilities {
  /** Tasks run apart from the caller, from their source. Without this they are called as they are. */
  isolated: boolean;
  /** Workers share the caller's address space: buffers can be moved or shared, and unstarted items taken back. */
  sharedMemory: boolean;
  /** The pool options that it honours, among those that not every backend can. */
  env: boolean;
  cpuIds: boolean;
  maxMemoryMb: boolean;
  /** Its workers are on this machine, and take on the caller's arguments, working folder and environment. */
  inherits?: boolean;
  /** Starting a worker holds up the calling thread until that worker is running. */
  startBlocks?: boolean;
  /** Other options and methods that it cannot honour, each with the reason. */
  refuses?: Record<string, string>;
}

export interface WorkerSpec {
  workerId: number;
  env?: Record<string, string>;
  cpuIds?: number[];
  maxMemoryMb?: number;
}

/** How a worker ended without being asked to. */
export interface WorkerExit {
  exitCode: number | null;
  signal: string | null;
  /** The error that the runtime gave, if any. */
  cause?: unknown;
}

/**
 * What can befall one chunk of a link whose chunks run in different places. "crashed" is a death that it may have
 * caused, "lost" one that it has not, and "unstarted" one before it could run.
 */
export type ChunkFailure =
  { kind: "crashed" | "lost" | "unstarted"; exit: WorkerExit } | { kind: "timeout" | "init-timeout" };

/** None is called during `start`, after `exit`, or after `kill`. */
export interface LinkEvents {
  messages(messages: FromWorker[]): void;
  exit(exit: WorkerExit): void;
  /** The link has let go of this chunk, and goes on with its others. */
  mishap?(chunk: number, mishap: ChunkFailure): void;
}

/** A started worker. */
export interface Link {
  /** Delivers in order, also before the worker is up. The buffers in `transfer` may be moved. */
  send(messages: ToWorker[], transfer: ArrayBuffer[]): void;
  /** Whether this worker keeps the program from ending. It does at first. */
  keepAlive(on: boolean): void;
  /** Stops it, whatever it is doing. Never rejects. */
  kill(): Promise<void>;
}

/** What a backend whose workers come and go may do to its pool. */
export interface PoolControl {
  /** Sets how many workers the pool runs. With 0, work waits. */
  resize(workers: number): void;
  /** Fails all unfinished work with this error. The pool stays open. */
  fail(error: unknown): void;
}

/**
 * A way to run workers. `cluster()` gives one, to be passed as a pool's `backend`.
 *
 * @example
 * ```ts
 * import { type Backend, Pool } from "allcores";
 * import { cluster } from "allcores/cluster";
 *
 * const backend: Backend = cluster({ redis: "redis://127.0.0.1:6379", secret: process.env.ALLCORES_SECRET ?? "" });
 * const pool = new Pool({ backend });
 * ```
 */
export interface Backend {
  readonly name: string;
  readonly capabilities: Capabilities;
  /** How much work makes a message worth its cost, if not a few milliseconds. Read for every chunk. */
  readonly chunkMs?: number;
  /** May throw, which fails the waiting jobs. */
  start(spec: WorkerSpec, events: LinkEvents): Link;
  /** Called once by each pool before it starts a worker. `waiting` is told, often, whether work runs or could run. */
  attach?(pool: PoolControl): { waiting(hasWork: boolean): void; close(): Promise<void> };
}
