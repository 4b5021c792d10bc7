/** The program's own files as syntax trees. Each is parsed once. */
import { marks } from "../marks.ts";
import { withoutTypes } from "../parser.ts";
import { NotReady } from "../retry.ts";
import { isTypeScript, textOf } from "./program_files.ts";
import { SourceFile } from "./source_file.ts";

/** Types are removed without the code in a namespace, which would then go unseen. */
const NAMESPACE = /^\s*(export\s+)?namespace\s+[\w.]+\s*\{[^}]*\b(const|let|var|function|class)\b/m;

const files = new Map<string, SourceFile | Error>();

/** The file, or why its text cannot be understood. Throws `NotReady` while a tool loads. */
export function parsed(id: string): SourceFile | Error {
  try {
    if (!files.has(id)) files.set(id, parse(id));
  } catch (error) {
    if (error instanceof NotReady) throw error;
    files.set(id, error as Error);
  }
  return files.get(id) as SourceFile | Error;
}

function parse(id: string): SourceFile {
  const text = textOf(id);
  if (text === undefined) throw new Error("it cannot be read");
  const hasTypes = isTypeScript(id) && !marks.builtFiles.has(id);
  if (hasTypes && NAMESPACE.test(text)) throw new Error("it has code in a namespace");
  return new SourceFile(id, hasTypes || id.endsWith(".jsx") ? withoutTypes(text, id.endsWith("x")) : text);
}

export function sourceFile(id: string | undefined): SourceFile | undefined {
  const file = id === undefined || id.endsWith(".json") ? undefined : parsed(id);
  return file instanceof SourceFile ? file : undefined;
}
