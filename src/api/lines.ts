import { builtIn, pathOfFile } from "../../runtime/hosts/built_in.ts";
import { A_STRING, checkOptions, refuse, ZERO_OR_MORE } from "../base/rules.ts";
import type { NamedFile } from "../engine/input/lines/input_file.ts";
import { LineFiles } from "../engine/input/lines/line_files.ts";

const ACTION = "read lines";

/**
 * How `lines` reads its files.
 *
 * @example
 * ```ts
 * import type { LinesOptions } from "allcores";
 *
 * const fromExcel: LinesOptions = { skip: 1, encoding: "windows-1252" };
 * ```
 */
export interface LinesOptions {
  /** How many lines to drop from the start of each file, such as 1 for a header. Default 0. */
  skip?: number;
  /** Any name that `TextDecoder` knows, such as "windows-1252". Default "utf-8". A byte order mark wins over it. */
  encoding?: string;
}

/**
 * The lines of one or more files, without their ends. LF, CRLF and a lone CR all end a line, and gzip is unpacked.
 * Given to `parallel` or `pmap`, the workers read the file themselves. It is an ordinary async iterable too.
 *
 * @example
 * ```ts
 * import { writeFileSync } from "node:fs";
 * import { lines } from "allcores";
 *
 * writeFileSync("cities.csv", "city,people\r\nOslo,717710\r\n");
 * for await (const line of lines("cities.csv", { skip: 1 })) console.log(line); // Oslo,717710
 * ```
 */
export function lines(
  files: string | URL | readonly (string | URL)[],
  options: LinesOptions = {},
): AsyncIterable<string> {
  const { skip = 0, encoding } = checkOptions(ACTION, options, { skip: ZERO_OR_MORE, encoding: A_STRING });
  return new LineFiles({
    files: Array.from(Array.isArray(files) ? files : [files], nameFile),
    skip,
    encoding: encoding === undefined ? undefined : standardName(encoding),
  });
}

function nameFile(file: unknown): NamedFile {
  if (!(file instanceof URL) && (typeof file !== "string" || file === "")) {
    const fix = file === process.stdin ? 'For standard input write lines("/dev/stdin")' : "";
    refuse(TypeError, ACTION, "each file", "a path or a file: URL", fix ? "process.stdin" : file, fix);
  }
  const text = String(file);
  if (!text.startsWith("file:") && (file instanceof URL || /^[a-z][a-z\d+.-]+:\/\//i.test(text))) {
    refuse(TypeError, ACTION, "each file", "a path or a file: URL", text, "Download it to a file first");
  }
  const name = pathOfFile(text);
  // Resolved now, so that a later change of directory does not change which file is meant.
  return { name, path: builtIn("node:path").resolve(name) };
}

function standardName(encoding: string): string {
  let name: string | undefined;
  try {
    // Node's Buffer spells these without the hyphen.
    name = new TextDecoder(encoding.replace(/^(utf(?=16)|ucs(?=2))/i, "$1-")).encoding;
  } catch {
    name = undefined;
  }
  // In ISO-2022-JP a line's meaning depends on the lines before it, so it cannot be read in blocks.
  if (name !== undefined && name !== "iso-2022-jp") return name;
  const wanted = 'a name such as "utf-8", "utf-16le", "windows-1252" or "shift_jis"';
  return refuse(RangeError, ACTION, "encoding", wanted, encoding);
}
