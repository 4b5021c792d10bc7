/** What `withScope` and `workerModule` attach to the values they return. */
import { processWide } from "../process_wide.ts";

export type AnyFunction = (...args: never[]) => unknown;
export type Scope = () => unknown[];

export interface ScopedMark {
  fn: AnyFunction;
  scopes: Scope[];
  /** The file that called `withScope`. */
  file(): string | undefined;
}

export interface ModuleOrigin {
  /** The user's `() => import("…")`, or a URL. */
  source: (() => Promise<unknown>) | string;
  /** The file that called `workerModule`. */
  file(): string | undefined;
  /** Imports the module on this thread, for the inline backend. */
  load(): Promise<unknown>;
}

export interface ModuleMark {
  origin: ModuleOrigin;
  path: string[];
}

export const marks: { scoped: WeakMap<object, ScopedMark>; modules: WeakMap<object, ModuleMark> } = processWide(
  "marks",
  () => ({ scoped: new WeakMap(), modules: new WeakMap() }),
);

export function sourceOf(fn: unknown): string {
  return Function.prototype.toString.call(fn);
}
