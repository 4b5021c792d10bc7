/** Calls back once the promise jobs under way, and all that they start, have run. That is before any I/O or timer. */
export function atEndOfTick(callback: () => void): void {
  queueMicrotask(() => process.nextTick(callback));
}
