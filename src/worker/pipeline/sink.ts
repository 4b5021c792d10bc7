import { preview } from "../../base/preview.ts";
import { beats, type SinkKind } from "../../protocol/pipeline.ts";

/** Keeps what a pipeline's last step wants of the values that reach it, for one part. */
export class Sink {
  count = 0;
  /** For "sum": the total of the current item or block. The caller adds up these totals, in order. */
  total = 0;
  /** For "combine" and "reduce". */
  accumulator: unknown;
  readonly list: unknown[] = [];
  readonly #kind: SinkKind;
  readonly #map: Map<unknown, unknown> | undefined;
  #best: { key: unknown; value: unknown } | undefined;

  constructor(kind: SinkKind, initial: unknown) {
    this.#kind = kind;
    this.accumulator = initial;
    if (kind === "countBy" || kind === "groupBy") this.#map = new Map();
  }

  get value(): unknown {
    if (this.#kind === "list" || this.#kind === "sum") return this.list;
    return this.#map ?? this.#best ?? this.accumulator;
  }

  /** For "combine" and "reduce", `value` is what their function returned. */
  add(value: unknown, key: unknown): void {
    const kind = this.#kind;
    if (kind === "list") this.list.push(value);
    else if (this.#map) this.#addByKey(this.#map, value, key);
    else if (kind === "reduce" || kind === "combine") this.accumulator = value;
    else if (kind === "sum") this.total += typeof value === "number" ? value : refuseToSum(value);
    else if (kind !== "count" && (!this.#best || beats(kind, key, this.#best.key))) this.#best = { key, value };
    this.count++;
  }

  /** For a loop that keeps these in its own variables while it runs. */
  restore(count: number, total: number, accumulator: unknown): void {
    this.count = count;
    this.total = total;
    this.accumulator = accumulator;
  }

  endItem(): void {
    if (this.#kind === "sum") this.list.push(this.total);
    this.total = 0;
  }

  #addByKey(map: Map<unknown, unknown>, value: unknown, key: unknown): void {
    const held = map.get(key);
    if (held === undefined && typeof key === "object" && key !== null) {
      throw new TypeError(
        `Cannot use ${preview([key])} as a key of ${this.#kind}, since each worker has its own copy of an object. Return a string or a number`,
      );
    }
    if (this.#kind === "countBy") map.set(key, ((held as number | undefined) ?? 0) + 1);
    else if (held === undefined) map.set(key, [value]);
    else (held as unknown[]).push(value);
  }
}

export function refuseToSum(value: unknown): never {
  throw new TypeError(`Cannot sum ${preview([value])} as it is not a number. Map it to one first, or use reduce`);
}
