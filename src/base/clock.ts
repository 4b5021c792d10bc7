import { realImmediate, realNextTick, realNow, realTimer } from "./real_timers.ts";

/** `setTimeout` fires at once for anything longer. */
const LONGEST_DELAY_MS = 2 ** 31 - 1;

export type StopTimer = () => void;

/** All that the library needs of time. The engine is given one, so that its tests can pass a fake. */
export interface Clock {
  /** Milliseconds since a fixed moment. Compare it only with itself, since a test may have faked `performance.now()`. */
  now(): number;
  /** A timer that keeps the program alive. It takes any delay, Infinity too. */
  timer(ms: number, callback: () => void): StopTimer;
  /** As `timer`, but the program may end before it fires. */
  backgroundTimer(ms: number, callback: () => void): StopTimer;
  /** Calls back on a later turn of the event loop, after all microtasks. */
  defer(callback: () => void): void;
}

function startTimer(ms: number, callback: () => void, keepsAlive: boolean): StopTimer {
  let stop: StopTimer;
  const arm = (left: number): void => {
    const isLong = left > LONGEST_DELAY_MS;
    stop = realTimer(
      Math.min(left, LONGEST_DELAY_MS),
      isLong ? () => arm(left - LONGEST_DELAY_MS) : callback,
      keepsAlive,
    );
  };
  arm(ms);
  return () => stop();
}

/** Real time, whatever fake timers the program has installed. So are the functions below. */
export const clock: Clock = {
  now: realNow,
  timer: (ms, callback) => startTimer(ms, callback, true),
  backgroundTimer: (ms, callback) => startTimer(ms, callback, false),
  defer: realImmediate,
};

const resolved = Promise.resolve();

/** Does what `queueMicrotask` does. */
export function microtask(callback: () => void): void {
  void resolved.then(callback);
}

/** Calls back once the promise jobs under way, and all that they start, have run. */
export function atEndOfTick(callback: () => void): void {
  microtask(() => realNextTick(callback));
}

/** Calls `tick` every `ms` until it is stopped, without keeping the program alive. */
export function startTicker(ms: number, tick: () => void): StopTimer {
  const onTimer = (): void => {
    stop = clock.backgroundTimer(ms, onTimer);
    tick();
  };
  let stop = clock.backgroundTimer(ms, onTimer);
  return () => stop();
}
