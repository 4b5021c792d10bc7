import type { RetryOptions } from "./options.ts";

export type RetryPolicy = Required<RetryOptions>;

/** The defaults are those of `retry` in @std/async. */
export function retryPolicy(option: number | RetryOptions): RetryPolicy {
  const given: RetryOptions = typeof option === "number" ? { maxAttempts: option } : option;
  const { maxAttempts = 5, maxTimeout = 60_000, multiplier = 2, jitter = 1, isRetriable = () => true } = given;
  return {
    maxAttempts,
    minTimeout: given.minTimeout ?? Math.min(1000, maxTimeout),
    maxTimeout,
    multiplier,
    jitter,
    isRetriable,
  };
}

/** How long to wait after this attempt, counted from 1, has failed. */
export function backoffMs({ minTimeout, maxTimeout, multiplier, jitter }: RetryPolicy, attempt: number): number {
  const longest = minTimeout === 0 ? 0 : Math.min(maxTimeout, minTimeout * multiplier ** (attempt - 1));
  return longest * (1 - jitter * Math.random());
}
