import { builtIn } from "../../../../runtime/hosts/built_in.ts";

export interface NamedFile {
  /** As the user wrote it, for messages. */
  name: string;
  /** Absolute. */
  path: string;
}

/** What `lines` was asked to read. */
export interface LinesRequest {
  readonly files: readonly NamedFile[];
  readonly skip: number;
  /** Undefined unless the user named one. */
  readonly encoding: string | undefined;
}

export interface InputFile extends NamedFile {
  /** Undefined for a pipe, a terminal or a device. */
  size: number | undefined;
  inode: number;
}

export const STANDARD_INPUT = "/dev/stdin";
const MOST_AT_ONCE = 64;

/** Looks at every file before any is read, so that a wrong name fails before the work starts. */
export async function inspectFiles(files: readonly NamedFile[]): Promise<InputFile[]> {
  const inspected: InputFile[] = [];
  for (let i = 0; i < files.length; i += MOST_AT_ONCE) {
    for (const outcome of await Promise.allSettled(files.slice(i, i + MOST_AT_ONCE).map(inspect))) {
      if (outcome.status === "rejected") throw outcome.reason;
      inspected.push(outcome.value);
    }
  }
  return inspected;
}

async function inspect(file: NamedFile): Promise<InputFile> {
  // It is read through `process.stdin`, which needs no permission on Deno and exists on Windows too.
  if (file.name === STANDARD_INPUT) return { ...file, size: undefined, inode: 0 };
  const stats = await stat(file.path).catch((error) => Promise.reject(explainFileError(file, error)));
  if (stats.isDirectory()) {
    throw Object.assign(fileError(file, "it is a folder. Pass a list of the files in it"), { code: "EISDIR" });
  }
  return { ...file, size: stats.isFile() ? stats.size : undefined, inode: stats.ino };
}

/** "node:fs/promises" would take 5 ms to load. */
function stat(path: string): Promise<{ size: number; ino: number; isFile(): boolean; isDirectory(): boolean }> {
  return builtIn("node:util").promisify(builtIn("node:fs").stat)(path);
}

/** The path by which any thread or process finds this same file, if there is one. "/dev/fd/3" is not such a path. */
export async function sharedPathOf({ path, inode }: InputFile): Promise<string | undefined> {
  try {
    const real = await builtIn("node:util").promisify(builtIn("node:fs").realpath.native)(path);
    return !real.startsWith("/dev/fd/") && (await stat(real)).ino === inode ? real : undefined;
  } catch {
    return undefined;
  }
}

export function fileError({ name }: NamedFile, problem: string, options?: ErrorOptions): Error {
  const error = new Error(`Cannot read the lines of ${JSON.stringify(name)} as ${problem}`, options);
  return Object.assign(error, { file: name });
}

export function explainFileError(file: NamedFile, cause: unknown): Error {
  const { code, message } = cause as Error & { code?: string };
  let problem = `opening it failed: ${message}`;
  if (code === "ENOENT") {
    const fix = /[*?]/.test(file.name) ? ". Patterns are not expanded: pass a list of files" : "";
    problem = `there is no such file${file.path === file.name ? "" : ` (looked for ${file.path})`}${fix}`;
  }
  return Object.assign(fileError(file, problem, { cause }), { code });
}
