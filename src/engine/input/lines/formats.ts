/** What the first bytes of a file say about it. */
import { CR, LF } from "../../../worker/lines/line_ends.ts";
import type { ByteSource } from "./byte_sources.ts";

const LONGEST_SIGNATURE = 10;

const BYTE_ORDER_MARKS: [mark: string, encoding: string][] = [
  ["\xef\xbb\xbf", "utf-8"],
  ["\xff\xfe", "utf-16le"],
  ["\xfe\xff", "utf-16be"],
];

const UNREADABLE: [signature: string, problem: string][] = [
  ["\xff\xfe\0\0", "it is in UTF-32. Save it as UTF-8"],
  ["\0\0\xfe\xff", "it is in UTF-32. Save it as UTF-8"],
  ["PK\x03\x04", "it is a zip archive or an Office document. Unpack it, or export it as text"],
  ["\x28\xb5\x2f\xfd", "it is compressed with zstd. Unpack it, or compress it with gzip"],
  ["\xfd7zXZ", "it is compressed with xz. Unpack it, or compress it with gzip"],
  ["BZh91AY&SY", "it is compressed with bzip2. Unpack it, or compress it with gzip"],
];

/** Reads enough to tell the format, but does not wait on a pipe that has given a whole line. */
export async function readHead(source: ByteSource): Promise<Uint8Array> {
  let head: Uint8Array = new Uint8Array(0);
  while (head.length < LONGEST_SIGNATURE && !head.includes(LF) && !head.includes(CR)) {
    const more = await source.read();
    if (!more) break;
    head = head.length === 0 ? more : joinBytes([head, more]);
  }
  return head;
}

export function joinBytes(pieces: Uint8Array[]): Uint8Array {
  if (pieces.length === 1) return pieces[0];
  const joined = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const piece of pieces) {
    joined.set(piece, at);
    at += piece.length;
  }
  return joined;
}

/** The content decides, since browsers unpack a download and keep its name. The name only shows a file cut very short. */
export function isGzip(head: Uint8Array, name: string): boolean {
  return head[0] === 0x1f && (head[1] === 0x8b || /\.gz$/i.test(name));
}

/** A byte order mark wins over the `encoding` option, as in browsers. The message of a failure completes "… as". */
export function detectEncoding(head: Uint8Array, named: string | undefined): { encoding: string; markBytes: number } {
  const start = String.fromCharCode(...head.subarray(0, LONGEST_SIGNATURE));
  const unreadable = UNREADABLE.find(([signature]) => start.startsWith(signature));
  if (unreadable) throw new Error(unreadable[1]);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return { encoding: marked[1], markBytes: marked[0].length };
  if (named !== undefined) return { encoding: named, markBytes: 0 };

  // Latin text in UTF-16 is valid UTF-8 too, with a NUL beside every letter.
  const zeros = Array.from(head.subarray(0, 4), (byte) => (byte === 0 ? "0" : "x")).join("");
  const likely = zeros === "x0x0" ? "utf-16le" : zeros === "0x0x" ? "utf-16be" : undefined;
  if (likely) {
    throw new Error(`it looks like UTF-16 with no byte order mark. Name it: lines(file, { encoding: "${likely}" })`);
  }
  return { encoding: "utf-8", markBytes: 0 };
}
