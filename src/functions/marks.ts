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

interface Marks {
  scoped: WeakMap<object, ScopedMark>;
  modules: WeakMap<object, ModuleMark>;
  /** The library's own functions and classes, by name. */
  exports: WeakMap<object, string>;
}

export const marks: Marks = processWide("marks", () => ({
  scoped: new WeakMap(),
  modules: new WeakMap(),
  exports: new WeakMap(),
}));

export function sourceOf(fn: unknown): string {
  return Function.prototype.toString.call(fn);
}
