/** Between two chunks a core waits about two round trips. At this many for a chunk, that is 5% of its time. */
const ROUND_TRIPS_PER_CHUNK = 40;
/** However near Redis is, a chunk costs it, the client and the worker about a millisecond between them. */
const LEAST_CHUNK_MS = 50;
/** A lost worker, a cancellation and the end of a map each cost up to a chunk. */
const MOST_CHUNK_MS = 2000;
/** With many cores, chunks grow so that one client sends no more than 500 a second. */
const CHUNK_MS_PER_CORE = 2;
const SAMPLES_KEPT = 8;

/** How much work a chunk should hold, given how far away Redis is and how many cores there are to feed. */
export function chunkMsFor(pingMs: number, cores: number): number {
  return Math.max(LEAST_CHUNK_MS, Math.min(MOST_CHUNK_MS, pingMs * ROUND_TRIPS_PER_CHUNK), cores * CHUNK_MS_PER_CORE);
}

/** Follows the round trip to Redis and the size of the cluster. */
export class ChunkDuration {
  chunkMs: number = LEAST_CHUNK_MS;
  #samples: number[] = [];

  note(sampleMs: number, cores: number): void {
    this.#samples = [sampleMs, ...this.#samples].slice(0, SAMPLES_KEPT);
    // The least, since a busy thread or an outage only ever adds to a sample.
    this.chunkMs = chunkMsFor(Math.min(...this.#samples), cores);
  }
}
