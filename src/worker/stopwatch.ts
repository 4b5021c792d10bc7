import type { Timings } from "../base/events.ts";

const MOST_SAMPLES = 16;
const MOST_SLOWEST = 5;

/** Gathers the `Timings` of one report. It exists only while a monitor asks for them. */
export class Stopwatch {
  #samples: number[] = [];
  #laps = 0;
  #lapsPerSample = 1;
  #slowest: Timings["slowest"] = [];
  #copyMs = 0;
  #copies = 0;

  /** `count` items from `index` on took `ms` in all. */
  lap(index: number, count: number, ms: number): void {
    const each = ms / count;
    if (this.#laps++ % this.#lapsPerSample === 0 && this.#samples.push(each) > MOST_SAMPLES) {
      this.#samples = this.#samples.filter((_, i) => i % 2 === 0);
      this.#lapsPerSample *= 2;
    }
    const slowest = this.#slowest;
    if (slowest.length === MOST_SLOWEST && each <= slowest[MOST_SLOWEST - 1].ms) return;
    slowest.push({ index, ms: each });
    slowest.sort((a, b) => b.ms - a.ms).splice(MOST_SLOWEST);
  }

  /** One item took `ms` to decode and its result to encode. */
  copied(ms: number): void {
    this.#copyMs += ms;
    this.#copies++;
  }

  read(count: number, busyMs: number): Timings {
    const copyMs = this.#copies === 0 ? 0 : Math.min(busyMs, (this.#copyMs / this.#copies) * count);
    return { busyMs, copyMs, samples: this.#samples, slowest: this.#slowest };
  }
}
