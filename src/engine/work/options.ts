/** The options of a call, as the engine sees them once they are checked. `MapOptions` explains each. */
export interface WorkOptions {
  scope?: () => unknown[];
  signal?: AbortSignal;
  timeout?: number;
  retry?: number | RetryOptions;
  priority?: number;
  worker?: number | ((index: number) => number);
  name?: string;
  concurrency?: number;
  chunkSize?: number;
  maxPending?: number;
  ordered?: boolean;
  settled?: boolean;
  index?: boolean;
  wantsIndex?: boolean;
  args?: readonly unknown[];
  defaults?: object;
  into?: unknown;
  total?: number;
  progress?: unknown;
  /** Not a user's option. Asked when a worker is lost: gives the reason why its items must not run again, if any. */
  obstacleToRerun?(): string | undefined;
}

export interface RetryOptions {
  maxAttempts?: number;
  minTimeout?: number;
  maxTimeout?: number;
  multiplier?: number;
  jitter?: number;
  isRetriable?(error: unknown): boolean;
}
