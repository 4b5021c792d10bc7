import { printable, shorten } from "../../base/text.ts";
import type { Rejection } from "../envelope.ts";
import type { RedisAddress } from "../redis_address.ts";

/** What `allcores worker` prints while it runs. A lasting problem is printed once, not at every attempt. */
export class MachineLog {
  readonly #address: RedisAddress;
  readonly #print: (line: string) => void;
  #isRedisLost = false;
  #lastError = "";

  constructor(address: RedisAddress, print: (line: string) => void) {
    this.#address = address;
    this.#print = print;
  }

  lostRedis(why: string): void {
    if (!this.#isRedisLost) this.#print(`Lost Redis at ${this.#address}${why}. Trying until it is back.`);
    this.#isRedisLost = true;
  }

  /** Redis has accepted a write. Reconnecting is no proof that it is back, since a replica allows that. */
  redisWorks(): void {
    if (this.#isRedisLost) this.#print(`Redis at ${this.#address} is back.`);
    this.#isRedisLost = false;
  }

  refused(what: string, why: Rejection): void {
    this.#print(`Refused ${printable(shorten(what, 200))}: ${why}.`);
  }

  error(error: unknown): void {
    const text = this.#address.explain(error);
    if (text !== this.#lastError) this.#print(`Error: ${printable(text)}.`);
    this.#lastError = text;
  }
}
