import { Envelopes } from "./envelope.ts";
import { Keys } from "./names.ts";
import type { RedisAddress } from "./redis_address.ts";

/** What a client and its machines must agree on. Printing it shows neither the secret nor the password. */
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
