/** The whole protocol. Messages travel in lists. Apart from `packet` and `start`'s shared memory, each is plain JSON. */
import type { Timings } from "../base/events.ts";
import type { Packet } from "../codec/packet.ts";
import type { Originals, Program } from "./program.ts";

/** How a function is called with an item. */
export type CallStyle = "item" | "spread" | "actor" | "stream" | "pipeline";

/** What a task sees of its program. */
export interface Inherited {
  argv: string[];
  cwd?: string;
  env?: Record<string, string>;
}

export interface Start {
  kind: "start";
  workerId: number;
  concurrency: number;
  sharedMemory: boolean;
  /** The pool's `shared` value. */
  packet: Packet;
  /** See `claims.ts` and `mailbox.ts`. Only between threads. */
  claims?: SharedArrayBuffer;
  mailbox?: SharedArrayBuffer;
}

/** A function's code, kept until `forget`. */
export interface Learn {
  kind: "learn";
  id: number;
  program: Program;
}

/** A program with the data of one call (scope, `args`, `defaults`), kept until `forget`. */
export interface Define {
  kind: "define";
  id: number;
  /** The id of a learnt program or, on the inline backend alone, the functions themselves. */
  program: number | Originals;
  style: CallStyle;
  packet?: Packet;
}

export interface Run {
  kind: "run";
  chunk: number;
  routine: number;
  /** The index of the first item. */
  start: number;
  /** Where to claim items before starting them, or -1. */
  cell: number;
  /** How many items to run between looks at the claim and the clock. */
  stride: number;
  /** How long to run before reporting and handing back the rest. */
  budgetMs: number;
  /** 0 for none. A chunk with a timeout holds one item. */
  timeout: number;
  attempt: number;
  flags: number;
  /** For a backend with a queue of its own. Left out when 0. */
  priority?: number;
  packet: Packet;
}

export const RunFlag = {
  /** One item at a time, even while it awaits. */
  serial: 1,
  /** Never hand items back. */
  keep: 2,
  /** Report `Timings`. */
  measure: 4,
  /** The caller is waiting at the mailbox, and will likely send another job at once. */
  eager: 8,
  /** Background jobs: `this.index` is 0 for each. */
  jobs: 16,
  /** It is suspected of a crash or of blocking its worker, so nothing may run beside it. */
  alone: 32,
  /** Send `started` even though there is no timeout. */
  announce: 64,
  /** Pass each item's position after its own arguments. */
  index: 128,
} as const;

export type ToWorker =
  | Start
  | Learn
  | Define
  | Run
  | { kind: "forget"; id: number }
  /** Runs `init` or `exit`; answered by `hooked`. */
  | { kind: "hook"; hook: "init" | "exit"; routine: number; timeout?: number }
  /** Nobody wants this item (all of the chunk, for -1) any more. The packet holds the reason. */
  | { kind: "abort"; chunk: number; offset: number; packet: Packet }
  /** Hand back the items of this chunk that have not started. Only for workers that share no memory. */
  | { kind: "recall"; chunk: number }
  | { kind: "inherit"; inherited: Inherited }
  | { kind: "reply"; id: number; packet: Packet }
  | { kind: "ping" };

/** A running task calls a proxy, or hands over values. It is answered by exactly one `reply` with the same id. */
export interface Call {
  kind: "call";
  id: number;
  target: number;
  /** The chunk among whose messages the call must keep its order, or 0. */
  chunk: number;
  packet: Packet;
}

/** The outcomes of consecutive items of a chunk. */
export interface Done {
  kind: "done";
  chunk: number;
  offset: number;
  /** How many items have finished, if that is not the number of values in the packet. */
  items?: number;
  /** How long they took. */
  ms: number;
  packet: Packet;
  timings?: Timings;
}

export type FromWorker =
  | Done
  | Call
  | { kind: "ready" }
  | { kind: "hooked"; packet: Packet }
  /** The items from this offset on have not started and never will here. */
  | { kind: "returned"; chunk: number; offset: number }
  /** The chunk's function cannot be built. The packet holds why. */
  | { kind: "refused"; chunk: number; packet: Packet }
  /** All the items of the chunks up to this one are awaiting, so there is room for more. */
  | { kind: "hungry"; chunk: number }
  /** For a chunk with a timeout: its item is about to be called, or its call has returned a promise. */
  | { kind: "started" | "awaiting"; chunk: number }
  | { kind: "pong" }
  /** The packet holds a string or bytes. */
  | { kind: "output"; stream: "stdout" | "stderr"; packet: Packet }
  /** The worker is going down, by its own exit or by the uncaught error in the packet. */
  | { kind: "fatal"; exitCode: number; packet?: Packet };
