import { Envelopes } from "./envelope.ts";
import { Keys } from "./names.ts";
import type { RedisAddress } from "./redis_address.ts";

/** What a client and its workers must agree on. Nothing in it prints a secret. */
export interface Site {
  address: RedisAddress;
  queue: string;
  keys: Keys;
  envelopes: Envelopes;
}

export function siteOf(address: RedisAddress, queue: string, secret: string): Site {
  const envelopes = new Envelopes(secret, queue);
  return { address, queue, envelopes, keys: new Keys(queue, envelopes.fingerprint) };
}
