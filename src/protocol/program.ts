/** A function and the functions in its scope, as a worker needs them. Plain JSON; the scope's data travels apart. */
export interface Program {
  /** For error messages. */
  name: string;
  /** The first is the function to call. A packet's references count in this list. */
  parts: Part[];
  units: Unit[];
  /** Whether the function may read `this`, which costs an object per item. */
  usesThis: boolean;
  /** The parts of more functions to call, such as the steps of a pipeline. */
  others?: number[];
  /** Set if any code came along by itself. Only such a program uses the fields that are marked "found" below. */
  found?: Found;
  /** What to add to the error for a missing name: why the caller could not look for it. */
  hint?: string;
  /** For each file of a bundle that the plugin built, the code that workers import. */
  bundles?: Record<string, string>;
}

export interface Found {
  /** The parts that run code as they are made, in the order in which to make them. */
  order: number[];
  /** The parts whose prototype the caller holds too. Only their instances can travel. */
  classes: number[];
  /** The program's own files that workers import. None may have changed since the process `pid` loaded them. */
  files: string[];
  loadedAt: number;
  pid: number;
}

/** Gives one outer variable of a part its value. */
export interface Link {
  /** The variable, or a member of it such as `["exports", "limit"]`. */
  variable: string[];
  /** The value is in a part, among the variables of a unit, or in `FunctionData.imported`. */
  from: "part" | "unit" | "imported";
  index: number;
  /** The keys that lead from there to the value. */
  path: string[];
  /** Whether the part needs the value as it is made, and not only when it is called. */
  isEager?: boolean;
}

/** How a file loads a module. */
export interface ImportStyle {
  via: "import" | "require";
  /** Gives what `require` returns a `default`: always as Node does, or as compilers do, unless it was an ES module. */
  interop?: "node" | "compiler";
  /** The `type` attribute of an import. */
  type?: string;
}

export type Part = CodePart | BuiltInPart | ModulePart;

export interface Code {
  /** An expression. */
  source: string;
  /** Variables that a transpiler or the module system provided, each with the worker's stand-in for it. */
  provided: [variable: string, standIn: string][];
  /** The file that `import()`, `require` and `import.meta` refer to. */
  file?: string;
}

export interface CodePart extends Code {
  kind: "code";
  name: string;
  isClass: boolean;
  unit: number;
  /** A free name by which the function calls itself. */
  selfName?: string;
  /** Found: the outer variables that are not in its unit's scope. */
  links?: Link[];
  /** Found: `source` is a constant's value, and need not be a function. */
  isValue?: boolean;
  /** Found: the value is a table that the task hands to unseen code, so the worker checks that it stays unchanged. */
  isWatched?: boolean;
  /** Found: `source` was given to `perWorker`. The part is its result, which a worker keeps under this key. */
  perWorker?: { key: string; isAwaited?: boolean };
}

/** A global, a `node:` module or something in it, or `transfer`, whose module is "allcores". */
export interface BuiltInPart {
  kind: "built-in";
  module?: string;
  path: string[];
}

/** A `workerModule` or one of its exports. */
export interface ModulePart {
  kind: "module";
  specifier: string;
  /** The file that `specifier` is resolved from. */
  file?: string;
  /** The user's own `() => import("…")`, to be run as if in `file`. Without it, `specifier` is imported. */
  loader?: Code;
  /** Found: how the user's file loads it. */
  style?: ImportStyle;
  path: string[];
}

/** Functions that see the same outer variables. */
export interface Unit {
  /** For each value of the scope: the variable it is (`["k"]`), or the member (`["import_x", "k"]`), or null. */
  names: (string[] | null)[];
  /** Outer variables (or members, as `config.port`) that are not in scope. Only the worker knows which of them are its globals. */
  unbound: string[];
  /** Those of `unbound` that the code tests with `typeof`. */
  probed: string[];
  /** The error to give for missing names, where the user cannot list them. */
  advice?: string;
}

/** A method or accessor of a class that its text does not have, or has another version of. */
export interface Patch {
  isStatic: boolean;
  key: string;
  member: PropertyDescriptor;
}

/** What travels in a `define` message's packet. One value, so that references are shared across all of it. */
export interface FunctionData {
  /** For each unit, the values of its scope. */
  scopes: unknown[][];
  /** For each part that has any: its own fields, those added to its prototype, and the patches of a class. */
  fields: [part: number, own: object, inherited: object, patches?: Patch[]][];
  args?: unknown[];
  defaults?: object;
  /** Found: the caller's current values of imported data. */
  imported?: unknown[];
}

/** What the inline backend gets in place of a program: the functions themselves. */
export interface Originals {
  /** For each part, the value it stands for. */
  values: unknown[];
  prototypes: readonly (object | undefined)[];
  isClass: boolean;
  /** More functions to call, such as the steps of a pipeline. */
  others: ((...args: unknown[]) => unknown)[];
  /** Loads the `workerModule`s among them on this thread. */
  load?: () => Promise<unknown>;
}

/** The prototypes of the parts that can have instances. */
export function prototypesOf(values: readonly unknown[], isCode: (part: number) => boolean): (object | undefined)[] {
  return values.map((value, part) =>
    isCode(part) ? (value as { prototype?: object } | undefined)?.prototype : undefined,
  );
}
