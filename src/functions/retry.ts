/** Preparing a function is synchronous. A step that cannot go on throws one of these, and the work starts again. */

/** Thrown by work that is synchronous but for something that has to load first. Try again once `ready` has settled. */
export class NotReady {
  readonly ready: Promise<unknown>;
  constructor(ready: Promise<unknown>) {
    this.ready = ready;
  }
}

/** Thrown when a value has turned out to be an import, so that the capture has to let go of all that it took from it. */
export class Recapture {}

/** Loads a module at once where that is possible, which lets a job start before its caller next awaits. */
export function lazily<T>(loadNow: () => T | undefined, load: () => Promise<T>, failure: string): () => T {
  let module: T | undefined;
  let loading: Promise<unknown> | undefined;
  return () => {
    if (!loading) module ??= loadNow();
    if (module) return module;
    loading ??= load().then(
      (loaded) => {
        module = loaded;
      },
      (cause) => {
        throw new Error(failure, { cause });
      },
    );
    throw new NotReady(loading);
  };
}
