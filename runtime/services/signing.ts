/** The cryptography and byte handling that the cluster needs from the runtime. */
import { builtIn } from "../hosts/built_in.ts";

export function hmacSha256(key: string, pieces: readonly (string | Uint8Array)[]): Uint8Array {
  const hmac = builtIn("node:crypto").createHmac("sha256", key);
  for (const piece of pieces) hmac.update(piece);
  return hmac.digest();
}

/** Compares in constant time, so that timing does not reveal where the two differ. */
export function isSameSignature(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && builtIn("node:crypto").timingSafeEqual(a, b);
}

export function randomId(): string {
  return builtIn("node:crypto").randomBytes(12).toString("hex");
}

/** A `Buffer`, since ioredis turns any other bytes into text. */
export function joinBytes(pieces: readonly Uint8Array[]): Buffer {
  return builtIn("node:buffer").Buffer.concat(pieces);
}

export function fromBase64(text: string): Buffer {
  return builtIn("node:buffer").Buffer.from(text, "base64");
}
