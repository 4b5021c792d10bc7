/** The state of the caller's process that a task sees too. Plain JSON. A part that cannot be read is left out. */
export interface Inherited {
  argv: string[];
  cwd?: string;
  env?: Record<string, string>;
}

/** What the loop in a worker needs from its runtime. */
export interface WorkerHost {
  /** Gives this worker the caller's arguments, working folder and environment. The pool's `env` option stays as it is. */
  inherit(inherited: Inherited): void;
  builtInModule(name: string): unknown;
  /** `import()`, `require` and `import.meta` as they are in `file`. */
  importFrom(file: string | undefined, specifier: string, options?: ImportCallOptions): Promise<unknown>;
  requireFrom(file: string | undefined): (specifier: string) => unknown;
  /** Undoes what Vite's test runner does to the specifier of an `import()`. */
  fromVite(file: string | undefined, specifier: string): string;
  metaOf(file: string | undefined): { url: string; filename?: string; dirname?: string };
  /** The names of the globals that the runtime itself gave this worker. */
  readonly ownGlobals: ReadonlySet<string>;
  /** Interrupts `call` after `ms` and gives undefined. Present only where a busy thread cannot be stopped from outside. */
  runWithDeadline?<T>(call: () => T, ms: number): { value: T } | undefined;
}
