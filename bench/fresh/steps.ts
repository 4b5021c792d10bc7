// The steps of the pipeline workloads, which every way shares. Each stands alone, so that it can travel as source.

export const RANGE_END = 1e9;
export const STREAM_LENGTH = 1_000_000;

export const pathOf = (line: string): string => JSON.parse(line).path;

export function countIn(counts: Map<string, number>, key: string): Map<string, number> {
  return counts.set(key, (counts.get(key) ?? 0) + 1);
}

/** Sums are in tenths of a degree, so that they are exact in any order. */
export type Stations = Map<string, { min: number; max: number; tenths: number; count: number }>;

export function addReading(stations: Stations, line: string): Stations {
  const at = line.indexOf(";");
  const name = line.slice(0, at);
  const value = Number(line.slice(at + 1));
  const known = stations.get(name);
  if (!known) return stations.set(name, { min: value, max: value, tenths: Math.round(value * 10), count: 1 });
  if (value < known.min) known.min = value;
  if (value > known.max) known.max = value;
  known.tenths += Math.round(value * 10);
  known.count++;
  return stations;
}

export function mergeStations(stations: Stations, others: Stations): Stations {
  for (const [name, other] of others) {
    const known = stations.get(name);
    if (!known) stations.set(name, other);
    else {
      known.min = Math.min(known.min, other.min);
      known.max = Math.max(known.max, other.max);
      known.tenths += other.tenths;
      known.count += other.count;
    }
  }
  return stations;
}

export const isKept = (n: number): boolean => n % 3 === 0;
export const lowBits = (n: number): number => n & 1023;

export function* ticks(length: number): Generator<{ id: number; done: boolean }> {
  for (let id = 0; id < length; id++) yield { id, done: id === length - 1 };
}
