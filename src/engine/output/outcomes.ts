import { PMapError } from "../../base/errors.ts";
import { Thrown } from "../../codec/packet.ts";

/** The outcomes of consecutive items. A failure is a segment by itself. */
export interface Segment {
  start: number;
  /** How many items gave these values. In a pipeline, many items give one. */
  count: number;
  values: ArrayLike<unknown>;
  isFailure: boolean;
  /** How many of the values have been yielded. */
  taken: number;
  next: Segment | undefined;
}

/** Puts a map's outcomes in the order in which they are due, and holds them until they are consumed. */
export class Outcomes {
  /** The first segment that is due. */
  head: Segment | undefined;
  #tail: Segment | undefined;
  /** The segments that came before their turn, by their first index. Undefined when any order will do. */
  readonly #early: Map<number, Segment> | undefined;
  #nextDue = 0;

  constructor(ordered: boolean) {
    if (ordered) this.#early = new Map();
  }

  add(start: number, count: number, values: ArrayLike<unknown>, isFailure: boolean): void {
    let segment: Segment | undefined = { start, count, values, isFailure, taken: 0, next: undefined };
    const early = this.#early;
    if (early && start !== this.#nextDue) {
      early.set(start, segment);
      return;
    }
    while (segment) {
      if (this.#tail) this.#tail.next = segment;
      else this.head = segment;
      this.#tail = segment;
      this.#nextDue += segment.count;
      segment = early?.get(this.#nextDue);
      early?.delete(this.#nextDue);
    }
  }

  dropHead(): void {
    const dropped = this.head as Segment;
    this.head = dropped.next;
    // A dead segment in old memory would keep all that follow it alive until a full collection.
    dropped.next = undefined;
    if (!this.head) this.#tail = undefined;
  }

  clear(): void {
    this.head = this.#tail = undefined;
    this.#early?.clear();
  }

  /** The error for a map that has failed. `results` holds the values before those that are still here. */
  toError(results: unknown[], taskName: string): PMapError {
    const segments: Segment[] = [];
    for (let segment = this.head; segment; segment = segment.next) segments.push(segment);
    segments.sort((a, b) => a.start - b.start);
    const failures = segments.filter(({ isFailure }) => isFailure);
    for (const { values, taken, isFailure } of segments) {
      for (let i = taken; i < values.length; i++) results.push(isFailure ? (values[i] as Thrown).error : values[i]);
    }
    const errors = failures.map(({ values }) => (values[0] as Thrown).error);
    return new PMapError(failures[0].start, errors, results, taskName);
  }
}

export function asSettled(start: number, values: ArrayLike<unknown>): object[] {
  return Array.from(values, (value, i) =>
    value instanceof Thrown
      ? { status: "rejected", reason: value.error, index: start + i }
      : { status: "fulfilled", value, index: start + i },
  );
}
