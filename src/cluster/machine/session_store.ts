import { randomId } from "../../../runtime/services/signing.ts";
import { plainContext } from "../../codec/context.ts";
import type { Packet } from "../../codec/packet.ts";
import { packThrown } from "../../codec/writer.ts";
import type { Call, FromWorker } from "../../protocol/messages.ts";
import type { ClusterConfig } from "../config.ts";
import { gatherWrites } from "../connect.ts";
import { Rejection } from "../envelope.ts";
import { NEWEST_FORMAT } from "../format.ts";
import { Field, Place } from "../names.ts";
import type { Redis } from "../peers.ts";
import type { ReportHeader } from "../protocol.ts";
import { SESSION_MS } from "../timing.ts";

/** Runs after each report. It deletes the fields in ARGV, and the inbox too if its pool has closed. */
const TIDY = `if #ARGV > 0 then redis.call("HDEL", KEYS[1], unpack(ARGV)) end
if redis.call("EXISTS", KEYS[1]) == 1 then redis.call("PEXPIRE", KEYS[2], ${SESSION_MS}) else redis.call("DEL", KEYS[2]) end`;

const MISSING = `local missing = {}
for _, field in ipairs(ARGV) do
  if redis.call("HEXISTS", KEYS[1], field) == 0 then missing[#missing + 1] = field end
end
return missing`;

/** What a `SessionStore` needs of its machine. */
export interface MachineAccess {
  config: ClusterConfig;
  /** For locks, jobs and other short commands. A long transfer on it would let the locks run out. */
  control: Redis;
  /** For chunks, definitions and reports, which may be large. */
  payloads: Redis;
  id: string;
  name: string;
  refused(what: string, rejection: Rejection): void;
  error(error: unknown): void;
}

/** A field is missing from Redis, or cannot be opened. */
export class Incomplete extends Error {}

/** A machine's reads and writes of one client's keys in Redis. */
export class SessionStore {
  readonly #session: string;
  readonly #machine: MachineAccess;
  readonly #key: string;
  #calls: ReportHeader["calls"];
  #lastReport: Promise<unknown> = Promise.resolve();

  constructor(session: string, machine: MachineAccess) {
    this.#session = session;
    this.#machine = machine;
    this.#key = machine.config.keys.session(session);
  }

  /** Resolves once Redis has answered every report sent so far. */
  get flushed(): Promise<unknown> {
    return this.#lastReport;
  }

  /** The id under which this machine's calls go, once it has made one. */
  get caller(): string | undefined {
    return this.#calls?.caller;
  }

  /** The contents of each field. Throws `Incomplete` if the first is missing, or if any cannot be opened. */
  async read<T extends [object[], ...(object[] | undefined)[]]>(...fields: string[]): Promise<T> {
    const contents = await this.#readPresent(fields);
    if (!contents[0]) throw new Incomplete();
    return contents as T;
  }

  /** Gives the call's number. */
  sendCall(call: Call): number {
    this.#calls = { caller: this.caller ?? randomId(), count: (this.#calls?.count ?? 0) + 1 };
    this.report({ sequence: 0 }, [call]);
    return this.#calls.count;
  }

  /** Reads and deletes the replies that exist for these calls. */
  async takeReplies(calls: number[]): Promise<[call: number, packet: Packet][]> {
    const fields = calls.map((call) => Field.reply(this.caller as string, call));
    const replies = (await this.#readPresent(fields)) as ([{ packet: Packet }] | undefined)[];
    const present = fields.filter((_, i) => replies[i]);
    if (present.length > 0) this.#machine.payloads.hdel(this.#key, ...present).catch(this.#machine.error);
    return replies.flatMap((reply, i) => (reply ? [[calls[i], reply[0].packet]] : []));
  }

  async missing(fields: string[]): Promise<Set<string>> {
    return new Set((await this.#machine.control.eval(MISSING, 1, [this.#key, ...fields])) as string[]);
  }

  report(own: Omit<ReportHeader, "worker" | "host">, messages: FromWorker[]): void {
    const { payloads, config, id, name, error } = this.#machine;
    const header: ReportHeader = { ...own, worker: id, host: name, format: NEWEST_FORMAT, calls: this.#calls };
    const { job, ending } = header;
    const place = Place.inbox(this.#session);
    let envelope: Buffer;
    try {
      envelope = config.envelopes.seal(place, [header, ...messages]);
    } catch (tooLarge) {
      // Results have been split to fit. So this is a task's output, or an error that concerns the whole chunk.
      if (job === undefined) {
        error(tooLarge);
        return;
      }
      const packet = packThrown(tooLarge, plainContext(false));
      const report = header.packet ? [{ ...header, packet }] : [header, { kind: "refused", chunk: job, packet }];
      envelope = config.envelopes.seal(place, report);
    }
    const inbox = config.keys.inbox(this.#session);
    const spent = ending && job !== undefined ? Field.ofJob(job) : [];
    gatherWrites(payloads);
    const writes = [payloads.rpush(inbox, envelope), payloads.eval(TIDY, 2, this.#key, inbox, ...spent)];
    this.#lastReport = Promise.all(writes).catch(error);
  }

  async #readPresent(fields: string[]): Promise<(readonly object[] | undefined)[]> {
    const { payloads, config, refused } = this.#machine;
    return (await payloads.hmgetBuffer(this.#key, ...fields)).map((envelope, i) => {
      const contents = envelope && config.envelopes.open(Place.field(this.#session, fields[i]), envelope);
      if (!(contents instanceof Rejection)) return contents ?? undefined;
      refused(`${fields[i]} of ${this.#key}`, contents);
      throw new Incomplete();
    });
  }
}
