/** Loads the modules that found code imports, in the way that its own file loads them. */

import type { Found, ImportStyle, ModulePart } from "../protocol/program.ts";
import { changedAt } from "./changed_at.ts";
import type { WorkerHost } from "./worker_host.ts";

const checkedFiles = new Set<string>();

/** What `require` returned, with the `default` that an `import` of it would see. */
export function withInterop(exports: unknown, interop: ImportStyle["interop"]): unknown {
  const isModule = Object(exports).__esModule === true || Object(exports)[Symbol.toStringTag] === "Module";
  if (interop === undefined || (interop === "compiler" && isModule)) return exports;
  return Object.create(Object(exports), { default: { value: exports, enumerable: true } });
}

/** Gives the module in a box, since it may export a `then`. */
export async function loadFound({ file, specifier, style }: ModulePart, host: WorkerHost): Promise<[unknown]> {
  if (style?.via === "require") return [withInterop(host.requireFrom(file)(specifier), style.interop)];
  return [await host.importFrom(file, specifier, style?.type ? { with: { type: style.type } } : undefined)];
}

/** A worker that starts long after the program did must not import newer code than the caller runs. */
export function checkUnchanged({ files, loadedAt, pid }: Found, host: WorkerHost): void {
  // A machine in a cluster has its own copies, with their own times.
  if (files.length === 0 || (process.pid !== pid && process.ppid !== pid)) return;
  const { statSync } = host.builtInModule("node:fs") as typeof import("node:fs");
  for (const file of files) {
    if (checkedFiles.has(file)) continue;
    if (changedAt(statSync(file, { throwIfNoEntry: false })) > loadedAt) {
      throw new Error(
        `Cannot import ${file} in a worker: it changed on disk after the program started. Restart the program`,
      );
    }
    checkedFiles.add(file);
  }
}
