/** Frames over a byte stream: each is preceded by its length, as a double. */
import { decodeFrame, encodeFrame } from "../../../src/protocol/frame.ts";

const PREFIX = 8;
/** Up to here, joining a frame's pieces costs less than writing each. */
const MOST_BYTES_JOINED = 65_536;

export function withLength(pieces: Uint8Array[]): Uint8Array[] {
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const prefix = Buffer.allocUnsafe(PREFIX);
  prefix.writeDoubleLE(length);
  return length <= MOST_BYTES_JOINED ? [Buffer.concat([prefix, ...pieces])] : [prefix, ...pieces];
}

export function toPipe(messages: readonly object[]): Uint8Array[] {
  return withLength(encodeFrame(messages));
}

/** Gives a function to feed with the stream's data, which calls `deliver` for each whole frame. */
export function fromPipe<M>(deliver: (messages: M[]) => void): (data: Buffer) => void {
  let held: Buffer[] = [];
  let heldBytes = 0;
  let needed = PREFIX;
  return (data) => {
    held.push(data);
    heldBytes += data.length;
    if (heldBytes < needed) return;
    let bytes = held.length === 1 ? data : Buffer.concat(held, heldBytes);
    const frames: Buffer[] = [];
    for (;;) {
      needed = PREFIX + (bytes.length < PREFIX ? 0 : bytes.readDoubleLE(0));
      if (bytes.length < needed) break;
      frames.push(bytes.subarray(PREFIX, needed));
      bytes = bytes.subarray(needed);
    }
    held = bytes.length > 0 ? [bytes] : [];
    heldBytes = bytes.length;
    for (const frame of frames) deliver(decodeFrame(frame));
  };
}
