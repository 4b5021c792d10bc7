/** The names of things in Redis, and the places that envelopes are signed for. */
import type { Notice, Ticket } from "./protocol.ts";

export const QUEUE_NAME = /^[\w.-]{1,100}$/;
export const QUEUE_NAME_RULE = 'up to 100 letters, digits, "_", "." or "-"';
export const DEFAULT_QUEUE = "default";

export class Keys {
  /** The machines' announcements. All secrets share this key, so that a client can tell why nobody takes its jobs. */
  readonly workers: string;
  /** The channels for notices: one for those of format 1, and one for all later ones. */
  readonly channels: [string, string];
  readonly bullPrefix: string;
  /** Each secret has its own BullMQ queue, so that a machine never takes a job that it cannot check. */
  readonly bullQueue: string;
  /** Two keys that never exist, and that Redis Cluster would keep in different slots. */
  readonly unused: string[];

  constructor(queue: string, fingerprint: string) {
    const prefix = `allcores:${queue}`;
    this.bullPrefix = prefix;
    this.bullQueue = `jobs-${fingerprint}`;
    this.workers = `${prefix}:workers`;
    this.channels = [`${prefix}:notices-${fingerprint}`, `${prefix}:notices2-${fingerprint}`];
    this.unused = [`${prefix}:unused-a`, `${prefix}:unused-b`];
  }

  channelOf({ kind }: Notice): string {
    return this.channels[kind === "abort" || kind === "withdraw" || kind === "close" ? 0 : 1];
  }

  /** A hash of all that one pool has stored. It is a single key so that it all expires together. */
  session(session: string): string {
    return `${this.bullPrefix}:session:${session}`;
  }

  /** A list of the reports for one pool. */
  inbox(session: string): string {
    return `${this.bullPrefix}:inbox:${session}`;
  }
}

/** The fields of a session's hash. */
export const Field = {
  setup: "setup",
  definition: (id: number): string => `definition:${id}`,
  chunk: (job: number): string => `chunk:${job}`,
  aborts: (job: number): string => `aborts:${job}`,
  recall: (job: number): string => `recall:${job}`,
  reply: (caller: string, call: number): string => `reply:${caller}:${call}`,
  ofJob: (job: number): string[] => [Field.chunk(job), Field.aborts(job), Field.recall(job)],
} as const;

export const Place = {
  presence: "presence",
  notices: "notices",
  ticket: (jobId: string): string => `ticket/${jobId}`,
  field: (session: string, field: string): string => `session/${session}/${field}`,
  inbox: (session: string): string => `inbox/${session}`,
} as const;

export function jobIdOf({ session, job }: Ticket): string {
  return `${session}-${job}`;
}
