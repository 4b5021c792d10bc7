/** The spread of a duration over items, in milliseconds. */
export interface Percentiles {
  /** The average. */
  mean: number;
  /** The median. */
  p50: number;
  /** Nine items in ten took no longer. */
  p90: number;
  /** 99 items in 100 took no longer. */
  p99: number;
  /** The longest. */
  max: number;
}

/** Each bucket is 4% wider than the one before; 900 of them reach from a nanosecond to over a month. */
const BUCKETS_PER_E = 25;
const BUCKETS = 900;
const SMALLEST_MS = 1e-6;

/** Percentiles of any number of durations in constant memory. */
export class Histogram {
  readonly #weights = new Float64Array(BUCKETS);
  /** With the weights, these give each bucket's mean, which is closer to the truth than its middle. */
  readonly #sums = new Float64Array(BUCKETS);
  #max = 0;

  add(ms: number, weight: number): void {
    if (!(ms > 0)) ms = 0;
    const bucket = ms <= SMALLEST_MS ? 0 : Math.min(BUCKETS - 1, (Math.log(ms / SMALLEST_MS) * BUCKETS_PER_E) | 0);
    this.#weights[bucket] += weight;
    this.#sums[bucket] += ms * weight;
    if (ms > this.#max) this.#max = ms;
  }

  percentiles(): Percentiles {
    const total = this.#weights.reduce((a, b) => a + b);
    if (total === 0) return { mean: 0, p50: 0, p90: 0, p99: 0, max: 0 };
    const at = (share: number): number => {
      let below = 0;
      const bucket = this.#weights.findIndex((weight) => {
        below += weight;
        return below >= total * share;
      });
      return Math.min(this.#max, this.#sums[bucket] / this.#weights[bucket]);
    };
    const mean = this.#sums.reduce((a, b) => a + b) / total;
    return { mean, p50: at(0.5), p90: at(0.9), p99: at(0.99), max: this.#max };
  }
}
