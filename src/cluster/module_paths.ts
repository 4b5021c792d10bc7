/** The rule for modules: a file under the client's root is at the same place under the worker's working folder. */
import { urlOfFile } from "../../runtime/hosts/built_in.ts";
import type { Part, Program } from "../protocol/program.ts";

const ABSOLUTE = /^(file:|\/|[a-z]:[\\/])/i;

/** On the client: files under `root` become "./path". */
export function relativeTo(root: string, program: Program): Program {
  const relative = (file: string): string => {
    const url = ABSOLUTE.test(file) ? urlOfFile(file) : file;
    return url.startsWith(root) ? `./${url.slice(root.length)}` : file;
  };
  // A module given by its own URL is restated as seen from itself, which leaves only files to move.
  const parts = program.parts.map((part): Part => {
    if (part.kind !== "module" || part.loader || !ABSOLUTE.test(part.specifier)) return part;
    const file = relative(part.specifier);
    return file === part.specifier ? part : { ...part, file, specifier: `.${file.slice(file.lastIndexOf("/"))}` };
  });
  return withFiles({ ...program, parts }, relative);
}

/** On the worker: the reverse, from its own `root`. */
export function resolvedFrom(root: string, program: Program): Program {
  return withFiles(program, (file) => (file.startsWith("./") ? new URL(file, root).href : file));
}

function withFiles(program: Program, change: (file: string) => string): Program {
  return {
    ...program,
    parts: program.parts.map((part) =>
      part.kind !== "built-in" && part.file ? { ...part, file: change(part.file) } : part,
    ),
  };
}

/** Adds the rule to a runtime's own "not found", which names a path that the caller has never seen. */
export function explainMissingModule(error: unknown, host: string): boolean {
  if (!(error instanceof Error)) return false;
  const clues = `${(error as { code?: unknown }).code} ${error.message}`;
  if (!/MODULE_NOT_FOUND|Module not found|Cannot find (module|package)/.test(clues)) return false;
  const message = `Cannot load a module on the cluster worker "${host}": ${error.message}\nA worker finds a module at the same path from its working folder as it has from the client's root. Copy the project to that machine, install its packages, and start "allcores worker" in it.`;
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
  return true;
}
