/** Tells what an object is by its internal slots and tags, so that objects from other realms (test runners) fit too. */

export function kindOf(value: object): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

const typedArrayKind = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Int8Array.prototype), Symbol.toStringTag)
  ?.get as (this: unknown) => string | undefined;

export type TypedArray =
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | Float32Array
  | Float64Array
  | BigInt64Array
  | BigUint64Array;

export function isTypedArray(value: unknown): value is TypedArray {
  return typedArrayKind.call(value) !== undefined;
}

export function holdsBigInts(array: TypedArray): boolean {
  return viewKind(array).startsWith("Big");
}

interface BufferClass {
  isBuffer(value: unknown): boolean;
  from(buffer: ArrayBufferLike, offset: number, length: number): Uint8Array;
}

export const bufferClass = (): BufferClass | undefined => (globalThis as { Buffer?: BufferClass }).Buffer;

export function viewKind(view: ArrayBufferView): string {
  const kind = typedArrayKind.call(view) ?? "DataView";
  return kind === "Uint8Array" && bufferClass()?.isBuffer(view) ? "Buffer" : kind;
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Platform objects that structured clone carries between threads and that have no form in bytes. */
export function isThreadClonable(kind: string): boolean {
  return kind === "CryptoKey" || kind === "KeyObject" || kind === "WebAssembly.Module" || kind === "WebAssembly.Memory";
}

/** Objects whose content is out of reach. Sent as plain objects they would arrive empty, in silence. */
export function isOpaque(value: object, kind: string): boolean {
  if (/Iterator|Generator$|^(Intl|Temporal|WebAssembly)\.|^Symbol$/.test(kind)) return true;
  const globals = globalThis as Record<string, unknown>;
  // A platform class is a global of the same name. Some lack a tag, so the constructor's name is tried too.
  const name = kind === "Object" ? Object.getPrototypeOf(value)?.constructor?.name : kind;
  if (typeof name !== "string" || name === "Object") return false;
  const platformClass = globals[name];
  const isBuiltIn = typeof platformClass === "function" && (kind !== "Object" || UNTAGGED.has(name));
  return isBuiltIn && value instanceof platformClass;
}

const UNTAGGED = new Set([
  "AbortController",
  "AbortSignal",
  "FormData",
  "Headers",
  "MessagePort",
  "ReadableStream",
  "Request",
  "Response",
  "TransformStream",
  "URLSearchParams",
  "WritableStream",
]);

const privateFieldUsers = new WeakMap<object, boolean>();

/** Whether instances with this prototype hold `#private` members, which no copy can have. */
export function hasPrivateMembers(prototype: object | null): boolean {
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return false;
  let known = privateFieldUsers.get(prototype);
  if (known === undefined) {
    // A generator's prototype has an object there.
    const source =
      typeof prototype.constructor === "function" ? Function.prototype.toString.call(prototype.constructor) : "";
    const statics = new Set(Array.from(source.matchAll(/\bstatic\b[\w\s*]*(#[\w$]+)/g), (match) => match[1]));
    const used = Array.from(source.matchAll(/\bthis\.(#[\w$]+)/g), (match) => match[1]);
    known = used.some((name) => !statics.has(name)) || hasPrivateMembers(Object.getPrototypeOf(prototype));
    privateFieldUsers.set(prototype, known);
  }
  return known;
}
