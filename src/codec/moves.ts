import { processWide } from "../base/process_wide.ts";

/** The values marked by `transfer` and not yet sent. `any` spares the lookup in programs that never call it. */
export const moves: { any: boolean; marked: WeakSet<object> } = processWide("moves", () => ({
  any: false,
  marked: new WeakSet<object>(),
}));

export function markToMove<T>(value: T): T {
  if (typeof value === "object" && value !== null) {
    moves.any = true;
    moves.marked.add(value);
  }
  return value;
}

/** Takes a buffer from its owner. One that cannot be detached (WebAssembly memory) is copied. */
export function takeBuffer(buffer: ArrayBuffer): ArrayBuffer {
  try {
    return buffer.transfer ? buffer.transfer() : structuredClone(buffer, { transfer: [buffer] });
  } catch {
    return buffer.slice(0);
  }
}
