/** `setTimeout` fires at once for anything longer. */
const LONGEST_DELAY_MS = 2 ** 31 - 1;

export type StopTimer = () => void;

/** All that the library needs of time. The engine is given one, so that its tests can pass a fake. */
export interface Clock {
  /** Milliseconds, as `performance.now()` counts them. */
  now(): number;
  /** A timer that keeps the program alive. It takes any delay, Infinity too. */
  timer(ms: number, callback: () => void): StopTimer;
  /** As `timer`, but the program may end before it fires. */
  backgroundTimer(ms: number, callback: () => void): StopTimer;
  /** Calls back on a later turn of the event loop, after all microtasks. */
  defer(callback: () => void): void;
}

function startTimer(ms: number, callback: () => void, keepsAlive: boolean): StopTimer {
  const timers = process.getBuiltinModule("node:timers");
  let timer: NodeJS.Timeout;
  const arm = (left: number): void => {
    const isLong = left > LONGEST_DELAY_MS;
    timer = timers.setTimeout(isLong ? () => arm(left - LONGEST_DELAY_MS) : callback, Math.min(left, LONGEST_DELAY_MS));
    if (!keepsAlive) timer.unref();
  };
  arm(ms);
  return () => timers.clearTimeout(timer);
}

export const clock: Clock = {
  now: () => performance.now(),
  timer: (ms, callback) => startTimer(ms, callback, true),
  backgroundTimer: (ms, callback) => startTimer(ms, callback, false),
  defer: (callback) => void setImmediate(callback),
};
