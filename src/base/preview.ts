import { printable, shorten } from "./text.ts";

const LENGTH = 80;
const ENTRIES = 5;
const DEPTH = 2;

/** A short, printable look at some values. It reads only their first few entries, however large they are. */
export function preview(values: unknown[]): string {
  return shorten(printable(list(values, (value) => describe(value, DEPTH))), LENGTH);
}

function describe(value: unknown, depth: number): string {
  if (typeof value === "string") return JSON.stringify(shorten(value, LENGTH - 2));
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return `function ${value.name}`;
  if (typeof value !== "object" || value === null) return String(value);

  const type: string = Object.getPrototypeOf(value)?.constructor?.name ?? "Object";
  const inner = (entry: unknown) => describe(entry, depth - 1);
  if (Array.isArray(value)) return depth === 0 ? `Array(${value.length})` : `[${list(value, inner)}]`;
  if (value instanceof Date) return value.toJSON() ?? "Invalid Date";
  if (value instanceof Error || value instanceof RegExp || value instanceof URL) return shorten(String(value), LENGTH);
  if (value instanceof Map || value instanceof Set) return `${type}(${value.size})`;
  if (ArrayBuffer.isView(value) && "length" in value) return `${type}(${value.length})`;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return `${type}(${value.byteLength} bytes)`;
  if (depth === 0) return "{…}";

  const keys = Object.keys(value);
  const fields = list(keys, (key) => {
    const field = Object.getOwnPropertyDescriptor(value, key);
    return `${shorten(key, LENGTH)}: ${field?.get ? "(getter)" : inner(field?.value)}`;
  });
  return `${type === "Object" ? "" : `${type} `}${fields ? `{ ${fields} }` : "{}"}`;
}

function list<T>(entries: T[], show: (entry: T) => string): string {
  const shown = Array.from(entries.slice(0, ENTRIES), (entry) => show(entry)).join(", ");
  return entries.length > ENTRIES ? `${shown}, … ${entries.length - ENTRIES} more` : shown;
}
