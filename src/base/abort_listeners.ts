interface Shared {
  callbacks: Set<() => void>;
  listener(): void;
}

const bySignal = new WeakMap<AbortSignal, Shared>();

/** One listener for all the tasks that share a signal: with one each, Node warns past ten and slows with each. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  let shared = bySignal.get(signal);
  if (!shared) {
    const callbacks = new Set<() => void>();
    const listener = (): void => {
      for (const each of callbacks) each();
    };
    shared = { callbacks, listener };
    bySignal.set(signal, shared);
    signal.addEventListener("abort", listener);
  }
  const { callbacks, listener } = shared;
  callbacks.add(callback);
  return () => {
    if (!callbacks.delete(callback) || callbacks.size > 0) return;
    bySignal.delete(signal);
    signal.removeEventListener("abort", listener);
  };
}
