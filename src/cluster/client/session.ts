import type { Link, LinkEvents, PoolControl, WorkerSpec } from "../../../runtime/adapter.ts";
import { host } from "../../../runtime/hosts/host.ts";
import { randomId } from "../../../runtime/hosts/signing.ts";
import { gatherWrites, isRefusal, within } from "../connect.ts";
import { Rejection } from "../envelope.ts";
import { Place } from "../names.ts";
import { listPresent } from "../presence.ts";
import type { Report } from "../protocol.ts";
import type { Site } from "../site.ts";
import { BEAT_MS, CONNECT_MS, RECONNECT_MS, SESSION_MS } from "../timing.ts";
import { Census } from "./census.ts";
import { Dispatch } from "./dispatch.ts";
import { Lane } from "./lane.ts";
import { Line } from "./line.ts";
import { Pace } from "./pace.ts";

/** How often to look for the first worker. */
const SEARCH_MS = 100;
/** Redis rounds a shorter wait down to 0, which means for ever. */
const SHORTEST_WAIT_MS = 10;
/** More than an inbox ever holds. */
const ALL = 2 ** 30;

/** One pool's life in the cluster: it connects, reads the inbox, and once a beat checks that Redis is as it should be. */
export class Session {
  readonly pace: Pace = new Pace();
  isOpen = true;
  readonly #id = randomId();
  readonly #site: Site;
  readonly #root: string;
  readonly #pool: PoolControl;
  readonly #census: Census;
  #line: Line | undefined;
  #dispatch: Dispatch | undefined;
  #connecting: Promise<void> | undefined;
  #hasWork = false;
  #isListening = false;
  #hasWarned = false;
  /** Whether the last beat found this pool's hash. */
  #wasInRedis = false;

  constructor(site: Site, root: string, pool: PoolControl) {
    this.#site = site;
    this.#root = root;
    this.#pool = pool;
    this.#census = new Census(site);
  }

  /** The pool has no workers until there is a connection, so it asks for none. */
  openLane(spec: WorkerSpec, events: LinkEvents): Link {
    return new Lane(this.#dispatch as Dispatch, spec, events);
  }

  waiting(hasWork: boolean): void {
    if (hasWork === this.#hasWork && (this.#line || this.#connecting)) return;
    this.#hasWork = hasWork;
    this.#line?.setHasWork(hasWork);
    if (!hasWork || !this.isOpen) return;
    if (this.#line) void this.#listen(this.#line, this.#dispatch as Dispatch);
    else this.#connecting ??= this.#connect();
  }

  async close(): Promise<void> {
    this.isOpen = false;
    await this.#connecting;
    const [line, dispatch] = [this.#line, this.#dispatch];
    if (!line || !dispatch) return;
    dispatch.withdrawAll();
    dispatch.outbox.notify({ kind: "close", session: this.#id });
    const { keys } = this.#site;
    const tidying = dispatch.outbox
      .settled()
      .then(() => line.writer.del(keys.session(this.#id), keys.inbox(this.#id)))
      .then(() => dispatch.outbox.stopped());
    // What cannot be deleted now expires.
    await within(line.writer.status === "ready" ? CONNECT_MS : 0, line.complete(tidying));
    await line.close();
  }

  async #connect(): Promise<void> {
    try {
      this.#line = await Line.open(this.#site);
      this.#dispatch = new Dispatch(this.#site, this.#id, this.#root, this.#line, this.#pool);
    } catch (error) {
      // The next work tries again.
      this.#connecting = undefined;
      this.#pool.fail(error);
      return;
    }
    this.#line.setHasWork(this.#hasWork);
    void this.#listen(this.#line, this.#dispatch);
  }

  async #listen(line: Line, dispatch: Dispatch): Promise<void> {
    if (this.#isListening) return;
    this.#isListening = true;
    let nextBeat = 0;
    while (this.isOpen && !line.isDormant) {
      try {
        const waitMs = nextBeat - performance.now();
        if (waitMs >= SHORTEST_WAIT_MS) await this.#read(line, dispatch, waitMs);
        else {
          await this.#beat(line, dispatch);
          nextBeat = performance.now() + (this.#hasWork && this.#census.cores === 0 ? SEARCH_MS : BEAT_MS);
        }
      } catch (error) {
        if (!this.isOpen || line.isDormant) break;
        const { address } = this.#site;
        if (isRefusal(error)) this.#pool.fail(new Error(`Cannot use Redis at ${address}: ${address.explain(error)}`));
        else if (!isDisconnection(error)) this.#pool.fail(error);
        await new Promise<void>((resolve) =>
          (this.#hasWork ? setTimeout : host.backgroundTimer)(resolve, RECONNECT_MS),
        );
      }
    }
    this.#isListening = false;
  }

  async #read({ reader }: Line, dispatch: Dispatch, waitMs: number): Promise<void> {
    const inbox = this.#site.keys.inbox(this.#id);
    gatherWrites(reader);
    const [first, rest] = await Promise.all([
      reader.blpopBuffer(inbox, (waitMs / 1000).toFixed(3)),
      reader.lpopBuffer(inbox, ALL),
    ]);
    this.#deliver(dispatch, [...(first ? [first[1]] : []), ...(rest ?? [])]);
  }

  async #beat(line: Line, dispatch: Dispatch): Promise<void> {
    const askedAt = performance.now();
    const listed = await listPresent(line.reader, this.#site.keys.workers);
    const pingMs = performance.now() - askedAt;
    await this.#audit(line, dispatch);
    if (!this.isOpen) return;
    const before = this.#census.cores;
    const mismatch = this.#census.update(listed, this.#hasWork);
    this.pace.note(pingMs, this.#census.cores);
    if (this.#census.cores !== before) this.#pool.resize(this.#census.cores);
    if (mismatch) this.#pool.fail(mismatch);
  }

  /**
   * Renews this pool's keys, which also shows those that are gone. A worker reports before it completes a job, so a
   * job that is gone, and still unfinished once the inbox has been emptied, was lost.
   */
  async #audit({ reader }: Line, dispatch: Dispatch): Promise<void> {
    const { keys } = this.#site;
    const jobs = dispatch.jobsInRedis;
    const renewed = [keys.session(this.#id), ...jobs.map((job) => dispatch.outbox.jobKey(job))];
    gatherWrites(reader);
    const [[isInRedis, ...exists], reports] = await Promise.all([
      Promise.all(renewed.map((key) => reader.pexpire(key, SESSION_MS))),
      reader.lpopBuffer(keys.inbox(this.#id), ALL),
    ]);
    if (this.#wasInRedis && !isInRedis) dispatch.forgetStored();
    this.#wasInRedis = Boolean(isInRedis);
    this.#deliver(dispatch, reports ?? []);
    for (const [i, job] of jobs.entries()) if (!exists[i]) dispatch.vanish(job);
  }

  #deliver(dispatch: Dispatch, envelopes: Uint8Array[]): void {
    for (const envelope of envelopes) {
      const report = this.#site.envelopes.open<Report>(Place.inbox(this.#id), envelope);
      if (!(report instanceof Rejection)) dispatch.receive(report);
      else if (!this.#hasWarned) {
        this.#hasWarned = true;
        host.write("stderr", `allcores: ignored a result in Redis at ${this.#site.address}: ${report}.\n`);
      }
    }
  }
}

/** ioredis waits out a lost connection while there is work, and otherwise gives up on its commands. */
function isDisconnection(error: unknown): boolean {
  return error instanceof Error && error.message === "Connection is closed.";
}
