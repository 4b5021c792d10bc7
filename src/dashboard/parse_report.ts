import {
  type FailureReport,
  LIMITS,
  type PoolReport,
  type ProcessReport,
  TASK_STATES,
  type TaskReport,
} from "./report.ts";

/** Gives the checked value, or throws an error that names `path`. */
type Reader<T> = (value: unknown, path: string) => T;

function refuse(path: string, wanted: string): never {
  throw new TypeError(`${path} is not ${wanted}`);
}

const number: Reader<number> = (value, path) =>
  typeof value === "number" && Number.isFinite(value) && value >= 0 ? value : refuse(path, "a number from 0 up");

const boolean: Reader<boolean> = (value, path) => (typeof value === "boolean" ? value : refuse(path, "a boolean"));

function text(length: number): Reader<string> {
  return (value, path) => (typeof value === "string" ? value.slice(0, length) : refuse(path, "a string"));
}

function oneOf<const T>(...choices: T[]): Reader<T> {
  return (value, path) => (choices.includes(value as T) ? (value as T) : refuse(path, choices.join(" or ")));
}

function optional<T>(read: Reader<T>): Reader<T | undefined> {
  return (value, path) => (value === undefined || value === null ? undefined : read(value, path));
}

function list<T>(length: number, read: Reader<T>): Reader<T[]> {
  return (value, path) =>
    Array.isArray(value)
      ? value.slice(0, length).map((item, i) => read(item, `${path}[${i}]`))
      : refuse(path, "an array");
}

function record<T>(fields: { [K in keyof Required<T>]: Reader<T[K]> }): Reader<T> {
  const readers = Object.entries<Reader<unknown>>(fields);
  return (value, path) => {
    if (typeof value !== "object" || value === null) refuse(path, "an object");
    return Object.fromEntries(
      readers.map(([key, read]) => [key, read(Reflect.get(value, key), `${path}.${key}`)]),
    ) as T;
  };
}

const name = text(LIMITS.nameLength);
const sentence = text(LIMITS.textLength);

const task = record<TaskReport>({
  id: number,
  kind: oneOf("map", "jobs"),
  name,
  site: optional(sentence),
  state: oneOf(...TASK_STATES),
  done: number,
  failed: number,
  total: optional(number),
  bytes: optional(record({ done: number, total: number })),
  elapsed: number,
  rate: number,
  eta: optional(number),
});

const failure = record<FailureReport>({
  id: number,
  task: name,
  index: number,
  count: number,
  message: sentence,
  stack: text(LIMITS.stackLength),
});

const pool = record<PoolReport>({
  id: number,
  name,
  backend: name,
  size: number,
  closed: boolean,
  stats: record({ workers: number, running: number, queued: number, completed: number, failed: number }),
  throughput: list(LIMITS.slots, number),
  workers: list(LIMITS.workers, record({ id: number, restarts: number, timeline: text(LIMITS.slots) })),
  tasks: list(LIMITS.runningTasks + LIMITS.endedTasks, task),
  unlistedTasks: number,
  slowest: list(5, record({ name, index: number, ms: number, args: sentence })),
  failures: list(LIMITS.failures, failure),
  verdict: sentence,
});

const report = record<ProcessReport>({
  id: name,
  name,
  runtime: name,
  pid: number,
  farewell: optional(oneOf("exited", "disconnected")),
  pools: list(LIMITS.pools, pool),
});

/** Checks and copies another process's report, so that the page gets only known fields of known types and sizes. */
export function parseReport(json: string): ProcessReport {
  return report(JSON.parse(json), "report");
}
