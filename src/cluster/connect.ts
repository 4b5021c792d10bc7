import type { Redis } from "ioredis";
import { atEndOfTick } from "../../runtime/hosts/end_of_tick.ts";
import type { Peers } from "./peers.ts";
import type { RedisAddress } from "./redis_address.ts";
import { CONNECT_MS, HEARTBEAT_MS, RECONNECT_MS } from "./timing.ts";

/** Fails at once if Redis is not there. Afterwards commands wait out an outage, for as long as `keepsTrying`. */
export async function connect(peers: Peers, address: RedisAddress, keepsTrying: () => boolean): Promise<Redis> {
  let hasConnected = false;
  const redis = new peers.Redis({
    ...address.options(),
    lazyConnect: true,
    maxRetriesPerRequest: null,
    // Nothing is left to say when we hang up, and a Redis that does not answer must not hold the program.
    disconnectTimeout: 100,
    retryStrategy: () => (hasConnected && keepsTrying() ? RECONNECT_MS : null),
  });
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    await new Promise((resolve, reject) => {
      // This listener stays: without one, ioredis prints every failed attempt to reconnect.
      redis.on("error", reject);
      timer = setTimeout(() => reject(new Error(`no answer in ${CONNECT_MS / 1000} s`)), CONNECT_MS);
      redis.connect().then(resolve, reject);
    });
  } catch (error) {
    void hangUp(redis);
    const reason = address.explain(error);
    const fix = /NOAUTH|WRONGPASS/.test(reason)
      ? "Put the right password in the URL: redis://:password@host:port"
      : "Check that Redis is running there and that this machine can reach it";
    throw new Error(`Cannot connect to Redis at ${address}: ${reason}. ${fix}`);
  } finally {
    clearTimeout(timer);
  }
  hasConnected = true;
  return redis;
}

export async function hangUp(redis: Redis): Promise<void> {
  if (redis.status === "end") return;
  const ended = new Promise((resolve) => redis.once("end", resolve));
  redis.disconnect();
  await within(HEARTBEAT_MS, ended);
}

/** Sends this tick's commands, BullMQ's among them, in one write. Waking for a write costs Redis more than most commands do. */
export function gatherWrites({ stream }: Redis): void {
  stream.cork();
  atEndOfTick(() => stream.uncork());
}

/** Whether Redis itself refused a command, which trying again will not cure. */
export function isRefusal(error: unknown): boolean {
  return (error as Error | undefined)?.name === "ReplyError";
}

/** Waits for `work`, but not for a Redis that has gone away. Never rejects. */
export async function within(ms: number, work: Promise<unknown>): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise((resolve) => {
    timer = setTimeout(resolve, ms);
  });
  await Promise.race([work.catch(() => {}), late]);
  clearTimeout(timer);
}
