/** The known word that is fewest edits away. */
export function nearest(word: string, known: readonly string[]): string {
  const lower = word.toLowerCase();
  // A word that contains the other, as "maxWorkers" contains "workers", counts as much nearer.
  const cost = (other: string): number =>
    editDistance(lower, other) / (lower.length > 2 && (lower.includes(other) || other.includes(lower)) ? 10 : 1);
  return known.reduce((best, other) => (cost(other.toLowerCase()) < cost(best.toLowerCase()) ? other : best));
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, i) => i);
  for (const [i, letter] of [...from.slice(0, 100)].entries()) {
    const next = [i + 1];
    for (let k = 1; k <= to.length; k++)
      next.push(Math.min(row[k] + 1, next[k - 1] + 1, row[k - 1] + (letter === to[k - 1] ? 0 : 1)));
    row = next;
  }
  return row[to.length];
}
