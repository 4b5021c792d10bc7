import { hmacSha256, isSameSignature, joinBytes } from "../../runtime/services/signing.ts";
import { decodeFrame, encodeFrame } from "../protocol/frame.ts";
import { FIRST_FORMAT, NEWEST_FORMAT } from "./format.ts";
import { MOST_BYTES, tooLargeMessage } from "./size_limit.ts";

const SIGNATURE_BYTES = 32;
const HEADER_BYTES = 1 + SIGNATURE_BYTES;

/** Why an envelope was not opened. */
export class Rejection {
  /** The envelope's format, if this release cannot read it. Undefined for a bad signature. */
  readonly format: number | undefined;

  constructor(format?: number) {
    this.format = format;
  }

  toString(): string {
    return this.format === undefined
      ? "it is not signed with this secret"
      : `it is in message format ${this.format}, and this release of allcores reads formats up to ${NEWEST_FORMAT}`;
  }
}

/**
 * Signs and checks all that goes through Redis. An envelope is a format byte, an HMAC-SHA256, then a frame. The
 * signature also covers the queue and the `place` that the envelope is meant for, so a copy elsewhere does not open.
 */
export class Envelopes {
  readonly #secret: string;
  readonly #queue: string;

  constructor(secret: string, queue: string) {
    this.#secret = secret;
    this.#queue = queue;
  }

  /** The same for all who share the secret and the queue, whichever release they run. */
  get fingerprint(): string {
    return joinBytes([this.#sign(FIRST_FORMAT, "fingerprint", [])]).toString("hex", 0, 8);
  }

  /** Throws a RangeError if Redis cannot hold it. A release that does not know `format` refuses to open it. */
  seal(place: string, messages: readonly object[], format: number = FIRST_FORMAT): Buffer {
    const frame = encodeFrame(messages);
    const length = frame.reduce((sum, piece) => sum + piece.length, HEADER_BYTES);
    if (length > MOST_BYTES) throw new RangeError(tooLargeMessage(length));
    return joinBytes([Uint8Array.of(format), this.#sign(format, place, frame), ...frame]);
  }

  /** Nothing is parsed until the signature has matched. */
  open<T extends readonly object[]>(place: string, envelope: Uint8Array): T | Rejection {
    if (envelope.length <= HEADER_BYTES) return new Rejection();
    const [format] = envelope;
    if (format > NEWEST_FORMAT) return new Rejection(format);
    const frame = envelope.subarray(HEADER_BYTES);
    const isGenuine = isSameSignature(envelope.subarray(1, HEADER_BYTES), this.#sign(format, place, [frame]));
    return isGenuine ? (decodeFrame(frame) as unknown as T) : new Rejection();
  }

  #sign(format: number, place: string, frame: Uint8Array[]): Uint8Array {
    return hmacSha256(this.#secret, [`allcores\n${format}\n${this.#queue}\n${place}\n`, ...frame]);
  }
}
