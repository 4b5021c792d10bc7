/** The names of things in Redis, and the places that envelopes are signed for. */
import type { Ticket } from "./protocol.ts";

export const QUEUE_NAME = /^[\w.-]{1,100}$/;
export const QUEUE_NAME_RULE = 'up to 100 letters, digits, "_", "." or "-"';
export const DEFAULT_QUEUE = "default";

export class Keys {
  /** Shared by every secret and format, so that a client can tell why nobody takes its jobs. */
  readonly workers: string;
  readonly notices: string;
  readonly bullPrefix: string;
  /** One for each secret and format, so that a worker never takes a job that it could not run. */
  readonly bullQueue: string;

  constructor(queue: string, fingerprint: string) {
    this.bullPrefix = `allcores:${queue}`;
    this.bullQueue = `jobs-${fingerprint}`;
    this.workers = `${this.bullPrefix}:workers`;
    this.notices = `${this.bullPrefix}:notices-${fingerprint}`;
  }

  /** A hash of all that one pool has stored. It is one key so that it expires as one. */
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
