/** A machine finds a file under the client's root at the same relative path under its own working folder. */
import { urlOfFile } from "../../runtime/hosts/built_in.ts";
import type { Part, Program } from "../protocol/program.ts";
import { pathUnder } from "./root_folder.ts";

const ABSOLUTE = /^(file:|\/|[a-z]:[\\/])/i;

/** On the client: files under `root` become "./path". */
export function relativeTo(root: string, program: Program): Program {
  const relative = (file: string): string => (ABSOLUTE.test(file) && pathUnder(root, urlOfFile(file))) || file;
  // An absolute specifier becomes a `file` and a specifier relative to it, so that only `file` fields hold paths.
  const parts = program.parts.map((part): Part => {
    if (part.kind !== "module" || part.loader || !ABSOLUTE.test(part.specifier)) return part;
    const file = relative(part.specifier);
    return file === part.specifier ? part : { ...part, file, specifier: `.${file.slice(file.lastIndexOf("/"))}` };
  });
  // A machine has its own copies of these files, whose times say nothing about changes on the client.
  const found = program.found && { ...program.found, files: [] };
  return withFiles({ ...program, parts, found }, relative);
}

/** On a machine: "./path" becomes a URL under its own `root`. */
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

/** A runtime's "not found" names a path that the caller has never seen. This explains it, and says whether it did. */
export function explainMissingModule(error: unknown, host: string): boolean {
  if (!(error instanceof Error)) return false;
  const clues = `${(error as { code?: unknown }).code} ${error.message}`;
  if (!/MODULE_NOT_FOUND|Module not found|Cannot find (module|package)/.test(clues)) return false;
  const message = `Cannot load a module on the cluster worker "${host}": ${error.message}\nA worker finds a module at the same path from its working folder as it has from the client's root. Copy the project to that machine, install its packages, and start "allcores worker" in it.`;
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
  return true;
}
