/** Registered, so that the ESM and CommonJS builds recognise each other's ranges. */
const BRAND = Symbol.for("allcores.1.range");

/** What `range` gives. The engine never iterates it: it works out each number from its position. */
export class NumberRange implements Iterable<number> {
  readonly start: number;
  readonly step: number;
  readonly length: number;

  constructor(start: number, step: number, length: number) {
    this.start = start;
    this.step = step;
    this.length = length;
    Object.defineProperty(this, BRAND, { value: true });
  }

  *[Symbol.iterator](): Generator<number, void> {
    for (let i = 0; i < this.length; i++) yield this.start + i * this.step;
  }
}

export function isRange(value: unknown): value is NumberRange {
  return typeof value === "object" && value !== null && BRAND in value;
}
