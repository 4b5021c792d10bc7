/** Buffers and views, both ways. A view travels as its own bytes only. */
import { cloneError, Unsendable } from "./clone_error.ts";
import { bufferClass, kindOf, viewKind } from "./kinds.ts";
import { MAX_BYTES, TOO_LARGE } from "./limits.ts";
import { BINARY_KINDS, Bytes, Tag } from "./packet.ts";
import type { PacketBuilder } from "./packet_builder.ts";
import { copyBytes } from "./spare_buffers.ts";

/** Up to here (hashes, ids) bytes ride in the words, which spares a buffer object for each in the message. */
const MOST_INLINE_BYTES = 128;
const WAYS = 4;

/** A buffer that will be taken from its owner once its whole item has been written. */
export interface PendingMove {
  buffer: ArrayBuffer;
  extra: number;
}

export function writeBinary(
  builder: PacketBuilder,
  value: ArrayBufferView | ArrayBufferLike,
  sharedMemory: boolean,
  moving: PendingMove[] | undefined,
): void {
  const isView = ArrayBuffer.isView(value);
  const buffer = isView ? value.buffer : value;
  const offset = isView ? value.byteOffset : 0;
  const length = value.byteLength;
  const kind = isView ? BINARY_KINDS.indexOf(viewKind(value)) : 0;
  const begin = (way: number): void => {
    builder.tag(Tag.bytes, kind * WAYS + way);
    builder.word(length);
  };

  if (!(buffer instanceof ArrayBuffer) && kindOf(buffer) === "SharedArrayBuffer") {
    if (!sharedMemory) {
      throw new Unsendable(value, 'is a SharedArrayBuffer, which only threads can share. Use backend: "thread"');
    }
    begin(Bytes.shared);
    builder.word(offset);
    builder.extra(buffer, 0);
    return;
  }
  if (length > MAX_BYTES) throw new Unsendable(value, TOO_LARGE);
  builder.checkRoom(length);
  if (length === 0 && isDetached(buffer)) {
    throw new Unsendable(value, "has a buffer that was moved away already. Drop transfer() to keep a copy");
  }
  // Part of a buffer (a pooled Buffer, say) is copied: moving it would empty its neighbours.
  if (moving && length > 0 && length === buffer.byteLength && !moving.some((move) => move.buffer === buffer)) {
    begin(Bytes.inExtra);
    moving.push({ buffer: buffer as ArrayBuffer, extra: builder.extras.length });
    builder.extra(undefined, length);
  } else if (length > MOST_INLINE_BYTES) {
    begin(Bytes.inExtra);
    builder.extra(copyBytes(new Uint8Array(buffer, offset, length)), length);
  } else {
    begin(Bytes.inWords);
    const bytes = new Uint8Array(buffer, offset, length);
    for (let i = 0; i < length; i += 3)
      builder.word(bytes[i] | ((bytes[i + 1] ?? 0) << 8) | ((bytes[i + 2] ?? 0) << 16));
  }
  if (!isView) builder.word((buffer as ArrayBuffer).resizable ? (buffer as ArrayBuffer).maxByteLength : -1);
}

function isDetached(buffer: ArrayBufferLike): boolean {
  try {
    new Uint8Array(buffer);
    return false;
  } catch {
    return true;
  }
}

interface BinarySource {
  word(): number;
  extra(): unknown;
  /** Fails the item being read, without losing the place in the packet. */
  spoil(error: unknown): undefined;
}

export function readBinary(source: BinarySource, payload: number): unknown {
  const way = payload % WAYS;
  const kind = BINARY_KINDS[(payload - way) / WAYS];
  const length = source.word();
  const offset = way === Bytes.shared ? source.word() : 0;
  const buffer = way === Bytes.inWords ? unpackBytes(source, length) : (source.extra() as ArrayBuffer);

  if (kind === "ArrayBuffer") {
    const maxByteLength = way === Bytes.shared ? -1 : source.word();
    if (maxByteLength < 0 || buffer.resizable) return buffer;
    const resizable = new ArrayBuffer(length, { maxByteLength });
    new Uint8Array(resizable).set(new Uint8Array(buffer));
    return resizable;
  }
  if (kind === "DataView") return new DataView(buffer, offset, length);
  if (kind === "Buffer") return bufferClass()?.from(buffer, offset, length) ?? new Uint8Array(buffer, offset, length);
  const View = (globalThis as Record<string, unknown>)[kind] as Uint8ArrayConstructor | undefined;
  if (!View) return source.spoil(cloneError(`Cannot receive a ${kind}: this runtime has none. Send a Float32Array`));
  return new View(buffer, offset, length / View.BYTES_PER_ELEMENT);
}

function unpackBytes(source: BinarySource, length: number): ArrayBuffer {
  const buffer = new ArrayBuffer(length);
  const bytes = new Uint8Array(buffer);
  for (let i = 0; i < length; i += 3) {
    // Writes past the end of a typed array are dropped.
    const word = source.word();
    bytes[i] = word;
    bytes[i + 1] = word >> 8;
    bytes[i + 2] = word >> 16;
  }
  return buffer;
}
