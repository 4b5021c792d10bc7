/** A lively workload for the dashboard: `npm run demo:dashboard`, then open the URL that it prints. */
import { setTimeout as sleep } from "node:timers/promises";
import { startDashboard } from "../dashboard.ts";
import { cpuCount, Pool } from "../mod.ts";

const dashboard = await startDashboard();
console.log(`The dashboard is at ${dashboard.url}\nCtrl-C stops the demo.`);

const compute = new Pool({ name: "compute", workers: Math.min(8, Math.max(2, cpuCount())) });
const crawler = new Pool({ name: "crawler", workers: 2 });

/** Counts the points of one tile that are in the Mandelbrot set. Tiles inside it cost far more than those outside. */
function renderTile({ x, y }: { x: number; y: number }): number {
  let inside = 0;
  for (let pixel = 0; pixel < 64 * 64; pixel++) {
    const re = (x + (pixel % 64) / 64) / 16 - 2;
    const im = (y + (pixel >> 6) / 64) / 16 - 1;
    let steps = 0;
    for (let a = 0, b = 0; a * a + b * b < 4 && steps < 4000; steps++) {
      const nextA = a * a - b * b + re;
      b = 2 * a * b + im;
      a = nextA;
    }
    if (steps === 4000) inside++;
  }
  return inside;
}

function parseOrder(line: string): number {
  const { id, quantity } = JSON.parse(line);
  if (quantity < 0) throw new RangeError(`Order ${id} has a negative quantity`);
  let checksum = id;
  for (let i = 0; i < 2e6; i++) checksum = (Math.imul(checksum, 31) + i) | 0;
  return checksum;
}

function countPrimes(limit: number): number {
  const composite = new Uint8Array(limit);
  let count = 0;
  for (let n = 2; n < limit; n++) {
    if (composite[n]) continue;
    count++;
    for (let multiple = n * n; multiple < limit; multiple += n) composite[multiple] = 1;
  }
  return count;
}

/** Stands in for a download: it only waits. */
async function fetchPage(path: string): Promise<number> {
  await new Promise((resolve) => setTimeout(resolve, 50 + Math.random() ** 4 * 900));
  if (Math.random() < 0.01) throw new Error("503 Service Unavailable");
  return path.length;
}

async function keepComputing(): Promise<never> {
  const tiles = Array.from({ length: 40 * 32 }, (_, i) => ({ x: i % 40, y: Math.floor(i / 40) }));
  const orders = Array.from({ length: 1500 }, (_, id) =>
    id % 410 === 77 ? `{"id":${id},` : JSON.stringify({ id, quantity: id === 640 ? -1 : id % 9 }),
  );
  for (;;) {
    await compute.map(parseOrder, orders, { name: "import orders", settled: true });
    await Promise.all([2e7, 3e7, 4e7].map((limit) => compute.postpone(countPrimes, limit)));
    await sleep(1500);
    await compute.map(renderTile, tiles, { name: "render tiles" });
    await sleep(1000);
  }
}

async function keepCrawling(): Promise<void> {
  async function* discoverLinks(): AsyncGenerator<string> {
    for (let page = 0; ; page++) {
      await sleep(45 + 30 * Math.sin(page / 40));
      yield `/articles/${page}`;
    }
  }
  // An endless input: results are dropped as they come, so memory stays flat.
  for await (const _ of crawler.map(fetchPage, discoverLinks(), {
    name: "fetch pages",
    settled: true,
    ordered: false,
  }));
}

await Promise.all([keepComputing(), keepCrawling()]);
