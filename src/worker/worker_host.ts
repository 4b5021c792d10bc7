/** What the loop in a worker needs from its runtime. */
export interface WorkerHost {
  /** Calls back on a later turn of the event loop, after all microtasks. */
  defer(callback: () => void): void;
  builtInModule(name: string): unknown;
  /** `import()`, `require` and `import.meta` as they are in `file`. */
  importFrom(file: string | undefined, specifier: string, options?: ImportCallOptions): Promise<unknown>;
  requireFrom(file: string | undefined): (specifier: string) => unknown;
  /** Undoes what Vite's test runner does to the specifier of an `import()`. */
  fromVite(file: string | undefined, specifier: string): string;
  metaOf(file: string | undefined): { url: string; filename?: string; dirname?: string };
  /** The names of the globals that the runtime itself gave this worker. */
  readonly ownGlobals: ReadonlySet<string>;
  /** Only where a busy thread cannot be stopped from outside: breaks off `call` after `ms`, and then never returns a value. */
  runWithDeadline?<T>(call: () => T, ms: number): { value: T } | undefined;
}
