/** Why a line cannot be read. Each text completes `Cannot read line 7 of "file" as …`. */

/** Half of the longest string that V8 can hold. */
export const MAX_LINE_BYTES: number = 256 * 2 ** 20;

export const TOO_LONG = "it is longer than the limit of 256 MiB for one line. Read such a file with a streaming parser";
const USE_A_COPY = "Read a copy that nothing else changes";
export const SHRANK: string = `the file has shrunk since the work began. ${USE_A_COPY}`;
export const REPLACED: string = `the file has been replaced since the work began. ${USE_A_COPY}`;

export function notValidIn(encoding: string): string {
  if (encoding.startsWith("utf-16")) {
    return `its bytes are not valid ${encoding}. The file is damaged or cut off, or the encoding option is wrong`;
  }
  const example = encoding === "utf-8" ? "windows-1252" : "utf-8";
  return `its bytes are not valid ${encoding}. Name the file's encoding, such as lines(file, { encoding: "${example}" })`;
}
