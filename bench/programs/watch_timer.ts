/** Adds to `delays` how late each tick of a 1 ms timer is while `work` runs. */
export async function watchTimer<T>(delays: number[], work: () => Promise<T>): Promise<T> {
  let last = performance.now();
  function tick(): void {
    const now = performance.now();
    delays.push(Math.max(0, now - last - 1));
    last = now;
  }
  const timer = setInterval(tick, 1);
  const result = await work();
  // Work that starves the timer altogether must still leave a sample.
  tick();
  clearInterval(timer);
  return result;
}
