// Describes any file of JSON lines, plain or gzipped: its fields, their commonest values, and the range of its numbers.
//   node examples/log_analyser.ts access.ndjson [more files]    (or deno run --allow-read, or bun run)
import { lines, parallel } from "allcores";

/** Values are counted only for a field that has at most this many different ones. An id or a time has more. */
const MOST_VALUES = 1000;
const SHOWN_VALUES = 3;

interface Field {
  count: number;
  /** Undefined once there are too many. */
  values: Map<string, number> | undefined;
  numbers: { count: number; min: number; max: number; sum: number };
}

interface Summary {
  records: number;
  /** Lines that hold something other than a JSON object. */
  unreadable: number;
  fields: Map<string, Field>;
}

function fieldOf({ fields }: Summary, name: string): Field {
  const field = fields.get(name) ?? {
    count: 0,
    values: new Map(),
    numbers: { count: 0, min: Infinity, max: -Infinity, sum: 0 },
  };
  fields.set(name, field);
  return field;
}

function countValue(field: Field, value: string, times: number): void {
  field.values?.set(value, (field.values.get(value) ?? 0) + times);
  if (field.values && field.values.size > MOST_VALUES) field.values = undefined;
}

function addNumbers({ numbers }: Field, count: number, min: number, max: number, sum: number): void {
  numbers.count += count;
  numbers.min = Math.min(numbers.min, min);
  numbers.max = Math.max(numbers.max, max);
  numbers.sum += sum;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function addFields(summary: Summary, record: Record<string, unknown>, prefix: string): void {
  for (const [key, value] of Object.entries(record)) {
    if (isRecord(value)) {
      addFields(summary, value, `${prefix}${key}.`);
      continue;
    }
    const field = fieldOf(summary, prefix + key);
    field.count++;
    if (typeof value === "number") addNumbers(field, 1, value, value, value);
    if (field.values) countValue(field, JSON.stringify(value), 1);
  }
}

function parse(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function add(summary: Summary, record: unknown): Summary {
  if (isRecord(record)) addFields(summary, record, "");
  summary[isRecord(record) ? "records" : "unreadable"]++;
  return summary;
}

function merge(into: Summary, part: Summary): Summary {
  into.records += part.records;
  into.unreadable += part.unreadable;
  for (const [name, { count, values, numbers }] of part.fields) {
    const field = fieldOf(into, name);
    field.count += count;
    addNumbers(field, numbers.count, numbers.min, numbers.max, numbers.sum);
    if (!values) field.values = undefined;
    for (const [value, times] of values ?? []) countValue(field, value, times);
  }
  return into;
}

function describe({ values, numbers: { count, min, max, sum } }: Field): string {
  const commonest = [...(values ?? [])].sort((a, b) => b[1] - a[1]).slice(0, SHOWN_VALUES);
  const counted = commonest.map(([value, times]) => `${value.slice(0, 40)} (${times})`).join(", ");
  const spread = count > 0 ? `; from ${min} to ${max}, mean ${Number((sum / count).toPrecision(6))}` : "";
  return (values ? counted : `over ${MOST_VALUES} different values`) + spread;
}

/** A log holds strangers' text, which must not steer the terminal. */
function print(text: string): void {
  console.log(text.replace(/\p{Cc}/gu, "?"));
}

const files = process.argv.slice(2);
if (files.length === 0) {
  console.error("Usage: log_analyser.ts FILE...");
  process.exit(2);
}

try {
  const empty: Summary = { records: 0, unreadable: 0, fields: new Map() };
  const summary = await parallel(lines(files), { progress: process.stderr.isTTY && { unit: "lines" } })
    .filter((line) => line.trim() !== "")
    .map(parse)
    .reduce(add, empty, merge);
  print(`${summary.records} records, and ${summary.unreadable} lines that are not JSON objects`);
  for (const [name, field] of summary.fields) print(`${name} is in ${field.count}: ${describe(field)}`);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
