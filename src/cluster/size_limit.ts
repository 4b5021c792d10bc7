/** Redis holds at most 512 MiB in one value. These functions let only the item that is too large fail. */
import { Batch } from "../codec/batch.ts";
import { cloneError } from "../codec/clone_error.ts";
import { plainContext } from "../codec/context.ts";
import { bytesOf, type Packet } from "../codec/packet.ts";
import { Reader } from "../codec/reader.ts";
import { encodeFrame } from "../protocol/frame.ts";

/** Redis drops the connection of a client that sends a longer value. */
export const MOST_BYTES: number = 512 * 2 ** 20;
/** Room for the signature and for the message around a packet. */
const OVERHEAD_BYTES = 4096;
/** `bytesOf` counts a character as one byte. In a frame it takes up to this many, as an escape in JSON. */
const MOST_BYTES_PER_CHARACTER = 6;

/** Consecutive items of a packet that fit in Redis, or one item that does not. */
export type Piece = { offset: number } & ({ packet: Packet } | { error: Error });

export function tooLargeMessage(bytes: number): string {
  return `Cannot send ${Math.ceil(bytes / 2 ** 20)} MiB through Redis, which holds 512 MiB in one value. Split the data, or pass a path or URL for the task to read`;
}

/** A quick test that nearly all messages pass. Those that fail it may still fit. */
export function isSurelySmall(messages: readonly object[]): boolean {
  let bytes = 0;
  for (const { packet } of messages as { packet?: Packet }[]) bytes += OVERHEAD_BYTES + (packet ? bytesOf(packet) : 0);
  return bytes * MOST_BYTES_PER_CHARACTER < MOST_BYTES;
}

/** The error for a packet that does not fit. It is a DataCloneError, as for any value that cannot be sent. */
export function sizeError(packet: Packet): Error | undefined {
  if (isSurelySmall([{ packet }])) return undefined;
  const bytes = encodeFrame([{ packet }]).reduce((sum, piece) => sum + piece.length, OVERHEAD_BYTES);
  return bytes > MOST_BYTES ? cloneError(tooLargeMessage(bytes - OVERHEAD_BYTES)) : undefined;
}

/** Halves a packet until each piece fits or is a single item. */
export function* splitToFit(packet: Packet, offset = 0): Generator<Piece> {
  const error = sizeError(packet);
  if (!error) yield { offset, packet };
  else if (packet.count === 1) yield { offset, error };
  else {
    const batch = batchOf(packet);
    const half = packet.count >> 1;
    yield* splitToFit(batch.slice(0, half), offset);
    yield* splitToFit(batch.slice(half, packet.count - half), offset + half);
  }
}

/** A packet does not say where its items begin, so they are read once to find out. */
function batchOf(packet: Packet): Batch {
  const reader = new Reader(packet, plainContext(false));
  const starts = [0, 0, 0];
  for (let i = 0; i < packet.count; i++) {
    reader.item();
    starts.push(...reader.offsets);
  }
  return new Batch(packet, 0, starts);
}
