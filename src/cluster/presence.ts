/** The machines that serve a queue: a sorted set of announcements, scored by when each expires on Redis's clock. */
import type { Redis } from "./peers.ts";
import { LOCK_MS } from "./timing.ts";

const NOW = `local time = redis.call("TIME") local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

const ANNOUNCE = `${NOW}
redis.call("ZREMRANGEBYSCORE", KEYS[1], "-inf", now)
redis.call("ZADD", KEYS[1], now + ARGV[2], ARGV[1])
redis.call("PEXPIRE", KEYS[1], ARGV[2])`;

const LIST = `${NOW} return redis.call("ZRANGEBYSCORE", KEYS[1], now, "+inf")`;

export async function announce(redis: Redis, key: string, entry: string): Promise<void> {
  await redis.eval(ANNOUNCE, 1, key, entry, LOCK_MS);
}

/** Each entry is an envelope in base64. */
export function listPresent(redis: Redis, key: string): Promise<string[]> {
  return redis.eval(LIST, 1, key) as Promise<string[]>;
}
