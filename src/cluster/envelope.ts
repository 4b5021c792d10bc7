import { hmacSha256, isSameSignature, joinBytes } from "../../runtime/hosts/signing.ts";
import { decodeFrame, encodeFrame } from "../protocol/frame.ts";
import { FORMAT_VERSION } from "./protocol.ts";

const SIGNATURE_BYTES = 32;
const HEADER_BYTES = 1 + SIGNATURE_BYTES;
/** Redis drops the connection of a client that sends a longer value. */
const MOST_BYTES = 512 * 2 ** 20;

/** Why an envelope was not opened. */
export class Rejection {
  /** The format that it is in, if that is the reason. */
  readonly version: number | undefined;

  constructor(version?: number) {
    this.version = version;
  }

  toString(): string {
    return this.version === undefined
      ? "it is not signed with this secret"
      : `it is in message format ${this.version}, and this release of allcores reads format ${FORMAT_VERSION}`;
  }
}

/**
 * Signs and checks all that goes through Redis: a version byte, an HMAC-SHA256, then a frame. The signature also
 * covers the queue and the `place` that the envelope is meant for, so it is worth nothing anywhere else.
 */
export class Envelopes {
  readonly #secret: string;
  readonly #queue: string;

  constructor(secret: string, queue: string) {
    this.#secret = secret;
    this.#queue = queue;
  }

  /** The same for all who share the secret, the queue and the format. */
  get fingerprint(): string {
    return joinBytes([this.#sign("fingerprint", [])]).toString("hex", 0, 8);
  }

  /** Throws a RangeError if Redis cannot hold it. */
  seal(place: string, messages: readonly object[]): Buffer {
    const frame = encodeFrame(messages);
    const length = frame.reduce((sum, piece) => sum + piece.length, HEADER_BYTES);
    if (length > MOST_BYTES) {
      throw new RangeError(
        `Cannot send ${Math.ceil(length / 2 ** 20)} MiB through Redis, which holds 512 MiB in one value. Split the data, or pass a path or URL for the task to read`,
      );
    }
    return joinBytes([Uint8Array.of(FORMAT_VERSION), this.#sign(place, frame), ...frame]);
  }

  /** Nothing is parsed until the signature has matched. */
  open<T extends readonly object[]>(place: string, envelope: Uint8Array): T | Rejection {
    if (envelope.length <= HEADER_BYTES) return new Rejection();
    if (envelope[0] !== FORMAT_VERSION) return new Rejection(envelope[0]);
    const frame = envelope.subarray(HEADER_BYTES);
    if (!isSameSignature(envelope.subarray(1, HEADER_BYTES), this.#sign(place, [frame]))) return new Rejection();
    return decodeFrame(frame) as unknown as T;
  }

  #sign(place: string, frame: Uint8Array[]): Uint8Array {
    return hmacSha256(this.#secret, [`allcores\n${FORMAT_VERSION}\n${this.#queue}\n${place}\n`, ...frame]);
  }
}
