import { LineEnds } from "./line_ends.ts";
import { notValidIn } from "./problems.ts";

/** The lines of a block up to the first that cannot be read, and why that one cannot. */
export interface BlockContent {
  lines: string[];
  problem?: string;
}

/** `bytes` must hold whole lines. The last may lack its line end. */
export function decodeLines(bytes: Uint8Array, encoding: string): BlockContent {
  const text = decode(bytes, encoding);
  if (text !== undefined) return { lines: splitLines(text) };

  // Only now is it worth decoding line by line, to find the one at fault.
  const ends = new LineEnds(encoding);
  const lines: string[] = [];
  for (let start = 0; start < bytes.length; ) {
    const end = ends.next(bytes, start);
    const line = decode(bytes.subarray(start, end < 0 ? undefined : end), encoding);
    if (line === undefined) break;
    lines.push(line);
    start = end < 0 ? bytes.length : ends.after(bytes, end);
  }
  return { lines, problem: notValidIn(encoding) };
}

/** Gives undefined for bytes that are not valid. */
function decode(bytes: Uint8Array, encoding: string): string | undefined {
  if (encoding === "utf-8") {
    // Up to six times as fast as a TextDecoder.
    const { Buffer, isAscii, isUtf8 } = process.getBuiltinModule("node:buffer");
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    return isAscii(buffer) ? buffer.toString("latin1") : isUtf8(buffer) ? buffer.toString("utf8") : undefined;
  }
  // A byte order mark at the start of the file is gone by now. Any other is part of the text.
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  try {
    // Unless it is streaming, some releases of Node read windows-1252 as ISO 8859-1, which has no "€".
    return encoding === "windows-1252" ? decoder.decode(bytes, { stream: true }) : decoder.decode(bytes);
  } catch (error) {
    if (error instanceof RangeError) throw error;
    return undefined;
  }
}

function splitLines(text: string): string[] {
  const lines = text.includes("\r") ? splitWithReturns(text) : text.split("\n");
  if (lines[lines.length - 1] === "") lines.pop();
  return lines;
}

function splitWithReturns(text: string): string[] {
  const lines: string[] = [];
  let start = 0;
  let feed = text.indexOf("\n");
  let carriage = text.indexOf("\r");
  while (feed >= 0 || carriage >= 0) {
    const end = carriage < 0 || (feed >= 0 && feed < carriage) ? feed : carriage;
    lines.push(text.slice(start, end));
    start = feed === end + 1 ? end + 2 : end + 1;
    if (feed >= 0 && feed < start) feed = text.indexOf("\n", start);
    if (carriage >= 0 && carriage < start) carriage = text.indexOf("\r", start);
  }
  lines.push(text.slice(start));
  return lines;
}
