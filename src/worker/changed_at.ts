/** When a file was last written or replaced, or 0 if it is not there. */
export function changedAt(stats: { ctimeMs: number; mtimeMs: number } | undefined): number {
  if (!stats) return 0;
  const { ctimeMs, mtimeMs } = stats;
  // Deno 2.5 rounds `ctimeMs` down to the second. An `mtimeMs` in that same second is the exact time.
  return mtimeMs - ctimeMs < 1000 ? Math.max(ctimeMs, mtimeMs) : ctimeMs;
}
