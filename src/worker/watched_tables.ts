/**
 * A task may hand a written-out table to a package, whose code is not read. Hardly any package changes it. If one does,
 * each worker would see only its own changes, so the table is compared after every call and a change fails the task.
 */
import type { Program } from "../protocol/program.ts";
import { listedNames, listingAdvice } from "./missing_names.ts";
import { isThenable } from "./thenable.ts";

type Task = (...args: unknown[]) => unknown;

/** Gives what wraps a task in the check, or undefined if the program has no such table. `values` are its parts. */
export function watchTables(program: Program, values: unknown[]): ((task: Task) => Task) | undefined {
  const tables = program.parts.flatMap((part, index) =>
    part.kind === "code" && part.isWatched ? { name: part.name, isUnchanged: watch(values[index]) } : [],
  );
  if (tables.length === 0) return undefined;
  const check = (): void => {
    const changed = tables.find(({ isUnchanged }) => !isUnchanged());
    if (!changed) return;
    const listed = listedNames(program.units[0]);
    const names = tables.map(({ name }) => name);
    throw new ReferenceError(
      `Cannot run the function in a worker: code that it calls has changed "${changed.name}", and workers cannot share that change.\n` +
        `Hand that code a copy, or let each worker change its own. ${listingAdvice("", [...listed, ...names], names.length, true)}`,
    );
  };
  return (task) =>
    function (this: unknown, ...args) {
      let result: unknown;
      try {
        result = task.apply(this, args);
        return isThenable(result) ? Promise.resolve(result).finally(check) : result;
      } finally {
        if (!isThenable(result)) check();
      }
    };
}

/** Gives a function that tells whether `table`, and all that is in it, still holds what it holds now. */
function watch(table: unknown): () => boolean {
  const seen = new Set<unknown>();
  const checks: (() => boolean)[] = [];
  const watchList = (read: () => unknown[]): void => {
    const before = read();
    checks.push(() => isSameList(read(), before));
    before.forEach(visit);
  };
  const visit = (value: unknown): void => {
    if (Object(value) !== value || seen.has(value)) return;
    seen.add(value);
    const holder = value as Record<PropertyKey, unknown>;
    const keysOf = typeof value === "function" ? Object.keys : Reflect.ownKeys;
    // A getter may give something new each time.
    const fields = keysOf(holder).filter((key) => !Reflect.getOwnPropertyDescriptor(holder, key)?.get);
    watchList(() => keysOf(holder));
    watchList(() => fields.map((key) => holder[key]));
    if (value instanceof Map || value instanceof Set) watchList(() => [...value.keys(), ...value.values()]);
  };
  visit(table);
  return () => checks.every((isUnchanged) => isUnchanged());
}

function isSameList(a: unknown[], b: unknown[]): boolean {
  return a.length === b.length && a.every((value, i) => Object.is(value, b[i]));
}
