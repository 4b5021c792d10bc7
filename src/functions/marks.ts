/** What `withScope` and `workerModule` attach to the values they return, and the library to its own exports. */

import { processWide } from "../base/process_wide.ts";
import type { CallSite } from "./call_site.ts";

export type AnyFunction = (...args: never[]) => unknown;
export type Scope = () => unknown[];

export interface ScopedMark {
  fn: AnyFunction;
  scopes: Scope[];
  /** Where `withScope` was called. */
  site: CallSite;
}

export interface ModuleOrigin {
  /** The user's `() => import("…")`, or a URL. */
  source: (() => Promise<unknown>) | string;
  /** Where `workerModule` was called. */
  site: CallSite;
  /** Imports the module on this thread, for the inline backend. */
  load(): Promise<unknown>;
}

export interface ModuleMark {
  origin: ModuleOrigin;
  path: string[];
}

/** What `perWorker` notes about one call. */
export interface PerWorkerMark {
  make: AnyFunction;
  /** Tells this call's value from others that the same function made. */
  key: string;
  site: CallSite;
}

/** A source file that `allcores/plugin` has put into a bundle. */
export interface BuiltFile {
  /** Its path in the project, for messages. */
  name: string;
  /** JavaScript, as written but for its types. */
  text: string;
  isEntry?: boolean;
  /** For each specifier that leads to another built file, that file's token. */
  imports: Record<string, string>;
  /** Reads a top-level variable on this thread. It throws if the variable has no value yet. */
  values: Record<string, () => unknown>;
  /** The code that workers import for this file, and the specifiers that it serves. */
  modules?: string;
  importable?: string[];
}

/** Where a function stands in a built file, which is named by its token. */
export interface BuiltPlace {
  file: string;
  start: number;
  end: number;
}

/** How a worker gets a value by importing it. */
export interface ImportMark {
  /** The file whose import it is. */
  file: string;
  /** The top-level variable of that file, and the members that lead from it to the value. */
  path: string[];
}

interface Marks {
  scoped: WeakMap<object, ScopedMark>;
  modules: WeakMap<object, ModuleMark>;
  /** The library's own functions and classes, by name. */
  exports: WeakMap<object, string>;
  /** The values that `perWorker` has made, and each different function that it has run, by its source. */
  perWorker: WeakMap<object, PerWorkerMark>;
  makers: Map<string, PerWorkerMark>;
  /** Values that turned out to be a package's exports. */
  imported: WeakMap<object, ImportMark>;
  /** The plugin's code fills these two. */
  built: WeakMap<object, BuiltPlace>;
  builtFiles: Map<string, BuiltFile>;
}

const built = processWide("built", () => ({
  functions: new WeakMap<object, BuiltPlace>(),
  files: new Map<string, BuiltFile>(),
}));

export const marks: Marks = {
  ...processWide("marks", () => ({
    scoped: new WeakMap<object, ScopedMark>(),
    modules: new WeakMap<object, ModuleMark>(),
    exports: new WeakMap<object, string>(),
  })),
  ...processWide("found", () => ({
    perWorker: new WeakMap<object, PerWorkerMark>(),
    makers: new Map<string, PerWorkerMark>(),
    imported: new WeakMap<object, ImportMark>(),
  })),
  built: built.functions,
  builtFiles: built.files,
};

export function sourceOf(fn: unknown): string {
  return Function.prototype.toString.call(fn);
}

/** A function's source as the user wrote it, if the plugin has recorded that. */
export function builtSourceOf(fn: object): string | undefined {
  const place = marks.built.get(fn);
  return place && marks.builtFiles.get(place.file)?.text.slice(place.start, place.end);
}
