/** Between two chunks a core waits for about two round trips. With this many in a chunk, that is 5% of its time. */
const ROUND_TRIPS_PER_CHUNK = 40;
/** However near Redis is, a chunk costs Redis, the client and the machine about a millisecond in all. */
const LEAST_CHUNK_MS = 50;
/** A lost machine, a cancellation and the end of a map can each waste one chunk's time. */
const MOST_CHUNK_MS = 2000;
/** With many cores, chunks grow so that one client sends no more than 500 a second. */
const CHUNK_MS_PER_CORE = 2;
const SAMPLES_KEPT = 8;

/** How much work a chunk should hold, given how far away Redis is and how many cores there are to feed. */
export function chunkMsFor(roundTripMs: number, cores: number): number {
  const forDistance = Math.min(MOST_CHUNK_MS, roundTripMs * ROUND_TRIPS_PER_CHUNK);
  return Math.max(LEAST_CHUNK_MS, forDistance, cores * CHUNK_MS_PER_CORE);
}

/** Keeps `chunkMsFor` up to date with the latest heartbeats. */
export class ChunkDuration {
  #ms = LEAST_CHUNK_MS;
  #roundTrips: number[] = [];

  get ms(): number {
    return this.#ms;
  }

  measured(roundTripMs: number, cores: number): void {
    this.#roundTrips = [roundTripMs, ...this.#roundTrips].slice(0, SAMPLES_KEPT);
    // The shortest is the truest, since a busy thread or an outage can only make a round trip look longer.
    this.#ms = chunkMsFor(Math.min(...this.#roundTrips), cores);
  }
}
