/**
 * Messages as they go through `postMessage`. A packet's words travel as their bare buffer and a length: every runtime
 * takes longer over a typed array, and Deno's `worker_threads` visit each of its elements.
 */
import type { Packet } from "../codec/packet.ts";

interface PostedPacket extends Omit<Packet, "words"> {
  words: Packet["words"] | ArrayBufferLike;
  wordCount?: number;
}

export function toPosted(messages: readonly object[]): object[] {
  return messages.map((message) => {
    const { packet } = message as { packet?: Packet };
    if (packet === undefined || Array.isArray(packet.words)) return message;
    const posted: PostedPacket = { ...packet, words: packet.words.buffer, wordCount: packet.words.length };
    return { ...message, packet: posted };
  });
}

export function fromPosted<M>(messages: M[]): M[] {
  for (const message of messages) {
    const { packet } = message as { packet?: PostedPacket };
    if (packet?.wordCount !== undefined)
      packet.words = new Float64Array(packet.words as ArrayBuffer, 0, packet.wordCount);
  }
  return messages;
}
