/**
 * Messages as bytes, for links with no structured clone. The same on every runtime:
 * the byte length of the JSON (a double), the JSON, then each packet's words, text and extras, end to end.
 */
import type { Packet } from "../codec/packet.ts";
import { acquireWords, SMALLEST_BUFFER } from "../codec/word_pool.ts";

type Encoding = "bytes" | "utf8" | "json";
type PartHeader = [encoding: Encoding, byteLength: number];

interface PacketHeader extends Pick<Packet, "count" | "shapes" | "flags"> {
  words: number;
  /** The text, then the extras. */
  parts: PartHeader[];
}

const PREFIX = 8;
const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const NO_BYTES = new Uint8Array(0);

/** The pieces of one frame, to be written in order. They may be views of the messages' own buffers. */
export function encodeFrame(messages: readonly object[]): Uint8Array[] {
  const pieces: Uint8Array[] = [NO_BYTES, NO_BYTES];
  const headers = messages.map((message) => {
    const { packet } = message as { packet?: Packet };
    if (packet === undefined) return message;
    const words = packet.words instanceof Float64Array ? packet.words : new Float64Array(packet.words);
    pieces.push(new Uint8Array(words.buffer, words.byteOffset, words.byteLength));
    const parts = [packet.text, ...packet.extras].map((part): PartHeader => {
      const [encoding, bytes] = encodePart(part as string | ArrayBuffer);
      if (bytes.length > 0) pieces.push(bytes);
      return [encoding, bytes.length];
    });
    const { count, shapes, flags } = packet;
    return { ...message, packet: { count, shapes, flags, words: words.length, parts } satisfies PacketHeader };
  });
  pieces[1] = encoder.encode(JSON.stringify(headers));
  pieces[0] = new Uint8Array(Float64Array.of(pieces[1].length).buffer);
  return pieces;
}

function encodePart(part: string | ArrayBuffer): [Encoding, Uint8Array] {
  if (typeof part !== "string") return ["bytes", new Uint8Array(part)];
  if (part === "") return ["utf8", NO_BYTES];
  // UTF-8 has no form for a lone surrogate; JSON escapes it.
  return part.isWellFormed() ? ["utf8", encoder.encode(part)] : ["json", encoder.encode(JSON.stringify(part))];
}

/** The messages of a whole frame. Nothing in them refers to `frame` afterwards. */
export function decodeFrame<M>(frame: Uint8Array): M[] {
  let at = PREFIX;
  const take = (length: number): Uint8Array => {
    at += length;
    return new Uint8Array(frame.buffer, frame.byteOffset + at - length, length);
  };
  const jsonLength = new DataView(frame.buffer, frame.byteOffset).getFloat64(0, true);
  const messages: { packet?: PacketHeader | Packet }[] = JSON.parse(decoder.decode(take(jsonLength)));
  for (const message of messages) {
    if (message.packet === undefined) continue;
    const { count, shapes, flags, words: length, parts } = message.packet as PacketHeader;
    const words = length < SMALLEST_BUFFER ? new Float64Array(length) : acquireWords(length).subarray(0, length);
    new Uint8Array(words.buffer).set(take(length * 8));
    const [text, ...extras] = parts.map(([encoding, byteLength]) => {
      if (encoding === "bytes") return take(byteLength).slice().buffer;
      const decoded = byteLength === 0 ? "" : decoder.decode(take(byteLength));
      return encoding === "json" ? JSON.parse(decoded) : decoded;
    });
    message.packet = { count, words, text, shapes, extras, flags };
  }
  return messages as M[];
}
