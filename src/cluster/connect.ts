import { atEndOfTick, clock, type StopTimer } from "../base/clock.ts";
import type { ClusterConfig } from "./config.ts";
import type { Peers, Redis } from "./peers.ts";
import { CONNECT_MS, HEARTBEAT_MS, RECONNECT_MS } from "./timing.ts";

/** What a primary answers once a failover has made it a replica. The second is for a command that was blocking. */
const DEMOTED = /\bREADONLY\b|^UNBLOCKED .*master -> replica/;
/** From `reconnectOnError`, this tells ioredis to reconnect and then send the failed command again. */
const RECONNECT_AND_RESEND = 2;

const ADVICE: [reason: RegExp, advice: string][] = [
  [/NOAUTH|WRONGPASS/, "Put the right password in the URL: redis://:password@host:port"],
  [/NOPERM/, "Give the user these rights: ~allcores:* &allcores:* +@all -@dangerous +info"],
  [/CROSSSLOT|CLUSTERDOWN|MOVED|cluster mode/, "allcores does not support Redis Cluster. Use a single Redis server"],
  [DEMOTED, "Give the URL of the primary, not of a replica"],
  [/certificate|UnknownIssuer/i, "If your own CA signed it, set NODE_EXTRA_CA_CERTS to the CA's PEM file"],
];

export interface ConnectionOwner {
  /** Whether to reconnect after the connection is lost. */
  keepsTrying(): boolean;
  /** Called before each attempt to reconnect. `why` is "" or a clause for the end of a sentence. */
  lost(why: string): void;
}

/** Fails if Redis is missing or unsuitable. Once it has connected, commands wait through an outage or a failover. */
export async function connect(peers: Peers, config: ClusterConfig, owner: ConnectionOwner): Promise<Redis> {
  let hasConnected = false;
  let why = "";
  const redis = new peers.Redis({
    ...config.address.options(),
    lazyConnect: true,
    // The first connection has its own limit, below.
    connectTimeout: 0,
    maxRetriesPerRequest: null,
    // We have nothing left to send when we disconnect, and a silent Redis must not keep the program alive.
    disconnectTimeout: 100,
    retryStrategy: () => (hasConnected && owner.keepsTrying() ? RECONNECT_MS : null),
    // After a failover the same address leads to the new primary, but only for a new connection.
    reconnectOnError({ message }) {
      if (!hasConnected || !DEMOTED.test(message)) return false;
      why = ", which has become a read-only replica";
      return RECONNECT_AND_RESEND;
    },
  });
  let stopTimer: StopTimer | undefined;
  try {
    await new Promise((resolve, reject) => {
      // This listener stays: without one, ioredis prints every failed attempt to reconnect.
      redis.on("error", reject);
      // The wait is counted in short steps, so that time in which the program blocks its thread hardly counts.
      const wait = (leftMs: number): void => {
        if (leftMs <= 0) reject(new Error(`no answer in ${CONNECT_MS / 1000} s`));
        else stopTimer = clock.timer(RECONNECT_MS, () => wait(leftMs - RECONNECT_MS));
      };
      wait(CONNECT_MS);
      // This write changes nothing, and is refused by a replica, by Redis Cluster and by too narrow an ACL.
      redis
        .connect()
        .then(() => redis.del(config.keys.unused))
        .then(resolve, reject);
    });
  } catch (error) {
    void disconnect(redis);
    const reason = config.address.explain(error);
    const advice = adviceFor(reason) ?? "Check that Redis is running there and that this machine can reach it";
    throw new Error(`Cannot connect to Redis at ${config.address}: ${reason}. ${advice}`);
  } finally {
    stopTimer?.();
  }
  hasConnected = true;
  redis.options.connectTimeout = CONNECT_MS;
  redis.on("reconnecting", () => {
    owner.lost(why);
    why = "";
  });
  return redis;
}

function adviceFor(reason: string): string | undefined {
  return ADVICE.find(([pattern]) => pattern.test(reason))?.[1];
}

/** The error to show when Redis has refused a command. */
export function cannotUseRedis({ address }: ClusterConfig, error: unknown): Error {
  const reason = address.explain(error);
  return new Error([`Cannot use Redis at ${address}: ${reason}`, adviceFor(reason)].filter(Boolean).join(". "));
}

/** Whether Redis itself refused a command, which trying again will not cure. */
export function isRefusal(error: unknown): boolean {
  return (error as Error | undefined)?.name === "ReplyError";
}

export async function disconnect(redis: Redis): Promise<void> {
  if (redis.status === "end") return;
  const ended = new Promise((resolve) => redis.once("end", resolve));
  redis.disconnect();
  await within(HEARTBEAT_MS, ended);
}

/** Sends this tick's commands, BullMQ's too, in one write. Waking for a write costs Redis more than most commands. */
export function gatherWrites({ stream }: Redis): void {
  stream.cork();
  atEndOfTick(() => stream.uncork());
}

/** Waits for `work`, but at most `ms`, since Redis may have gone away. Never rejects. */
export function within(ms: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const stopTimer = clock.timer(ms, resolve);
    const end = (): void => resolve(stopTimer());
    work.then(end, end);
  });
}

export function delay(ms: number): Promise<void> {
  return new Promise((resolve) => clock.timer(ms, resolve));
}
