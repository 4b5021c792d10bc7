import { Envelopes } from "./envelope.ts";
import { Keys } from "./names.ts";
import type { RedisAddress } from "./redis_address.ts";

/** What a client and its workers must agree on. Nothing in it prints a secret. */
export interface ClusterConfig {
  address: RedisAddress;
  queue: string;
  keys: Keys;
  envelopes: Envelopes;
}

export function configOf(address: RedisAddress, queue: string, secret: string): ClusterConfig {
  const envelopes = new Envelopes(secret, queue);
  return { address, queue, envelopes, keys: new Keys(queue, envelopes.fingerprint) };
}
