/** The globals that mean the same in the workers of every runtime. Other capitalised ones are looked up in the worker. */
export const STANDARD_GLOBALS: ReadonlySet<string> = new Set(
  `AbortController AbortSignal AggregateError Array ArrayBuffer Atomics BigInt BigInt64Array BigUint64Array Blob Boolean
  Buffer DataView Date DOMException Error EvalError Float32Array Float64Array Function Infinity Int16Array Int32Array
  Int8Array Intl JSON Map Math NaN Number Object Promise Proxy RangeError ReferenceError Reflect RegExp Set
  SharedArrayBuffer String Symbol SyntaxError TextDecoder TextEncoder TypeError Uint16Array Uint32Array Uint8Array
  Uint8ClampedArray URIError URL URLSearchParams WeakMap WeakRef WeakSet WebAssembly
  atob btoa clearImmediate clearInterval clearTimeout console crypto decodeURI decodeURIComponent encodeURI
  encodeURIComponent escape eval fetch global globalThis isFinite isNaN navigator parseFloat parseInt performance process
  queueMicrotask setImmediate setInterval setTimeout structuredClone undefined unescape`.split(/\s+/),
);

/** Whether this use is of the standard global. `crypto.createHash` is not: that is `node:crypto`, under the same name. */
export function isStandardGlobal([variable, member]: string[]): boolean {
  if (variable === "crypto" && member !== undefined) return member in Object(globalThis.crypto);
  return STANDARD_GLOBALS.has(variable);
}
