/**
 * Lets the caller take back the items of a chunk that a thread has not started, without that thread's help: it may be
 * deep in a long item. Each chunk has a cell of shared memory that holds how many of its items are claimed. The worker
 * raises it before starting items; the caller swaps it for a mark that no further claim can match.
 */

export const CLAIM_CELLS = 128;
/** A count must fit in a cell's low 16 bits, under the marks. */
export const MOST_CHUNK_ITEMS = 32_768;
const TAKEN_BACK = 0xffff;
const ABORTED = 0xfffe;

/** The high bits name the chunk, so a worker that comes late to a reused cell claims nothing. */
const cellValue = (chunk: number, count: number): number => ((chunk & 0x7fff) << 16) | count;

export function openClaim(cells: Int32Array, cell: number, chunk: number): void {
  Atomics.store(cells, cell, cellValue(chunk, 0));
}

/** Worker side. False when the caller has taken the rest back. */
export function claim(cells: Int32Array, cell: number, chunk: number, from: number, to: number): boolean {
  const expected = cellValue(chunk, from);
  return Atomics.compareExchange(cells, cell, expected, cellValue(chunk, to)) === expected;
}

/** How many items are claimed. Above any chunk's length once the chunk is taken back. */
export function claimed(cells: Int32Array, cell: number): number {
  return Atomics.load(cells, cell) & 0xffff;
}

/** Stops further claims and gives how many were made. */
export function closeClaim(cells: Int32Array, cell: number, chunk: number, aborted: boolean): number {
  return Atomics.exchange(cells, cell, cellValue(chunk, aborted ? ABORTED : TAKEN_BACK)) & 0xffff;
}

export function isAborted(cells: Int32Array, cell: number, chunk: number): boolean {
  return Atomics.load(cells, cell) === cellValue(chunk, ABORTED);
}
