/** `setTimeout` fires at once for anything longer. */
const LONGEST_DELAY_MS = 2 ** 31 - 1;

export type StopTimer = () => void;

/** A timer that keeps the program alive and takes any delay, Infinity too. */
export function startTimer(ms: number, callback: () => void): StopTimer {
  let timer: ReturnType<typeof setTimeout>;
  const arm = (left: number): void => {
    timer =
      left > LONGEST_DELAY_MS ? setTimeout(arm, LONGEST_DELAY_MS, left - LONGEST_DELAY_MS) : setTimeout(callback, left);
  };
  arm(ms);
  return () => clearTimeout(timer);
}
