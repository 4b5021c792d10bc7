/** Enough for the chunk that each worker runs, the one behind it, and as many again done and waiting their turn. */
const CHUNKS_PER_WORKER = 4;
/** Slow items get small chunks, and then one straggler at the head should not idle the other workers. */
const FEWEST_ITEMS = 256;
const MOST_BYTES = 64 * 2 ** 20;

/** How many items a map may have pulled that its consumer has not taken, when `maxPending` is not given. */
export function windowSize(workers: number, chunkSize: number, atOnce: number, bytesPerItem: number): number {
  const byItems = Math.max(FEWEST_ITEMS, 2 * atOnce, CHUNKS_PER_WORKER * workers * chunkSize);
  return Math.max(2 * workers, Math.min(byItems, Math.floor(MOST_BYTES / bytesPerItem)));
}
