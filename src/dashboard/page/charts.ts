import { formatRate, formatShare } from "../../base/text.ts";
import { type PoolReport, SLOT_MS, type WorkerReport } from "../report.ts";
import { h, type View } from "./view.ts";

/** The time axis grows in these steps, so that a new pool's short history still fills much of the chart. */
const SPANS_S = [10, 20, 30, 40, 60];
/** Results arrive in bursts, one for each chunk. A mean over this many slots evens them out. */
const SMOOTHING = 6;

export function smoothed(throughput: number[]): number[] {
  return throughput.map(
    (_, i) => throughput.slice(Math.max(0, i + 1 - SMOOTHING), i + 1).reduce((a, b) => a + b) / SMOOTHING,
  );
}

/** The throughput chart and the workers' timelines, on one time axis. */
export function charts(pool: PoolReport, live: boolean): View {
  const seconds = SPANS_S.find((span) => span * 1000 >= pool.throughput.length * SLOT_MS) ?? 60;
  const slots = (seconds * 1000) / SLOT_MS;
  const rates = smoothed(pool.throughput);
  const peak = Math.max(0, ...rates);
  const swatch = (kind: string) => h("span", {}, h(`i.swatch.${kind}`, {}), kind);
  return h(
    "section.charts",
    {},
    h("h4", {}, "Throughput", h("span.aside", {}, `items per second, peak ${formatRate(peak)}`)),
    throughputChart(rates, roundUp(peak), slots),
    h("h4", {}, "Workers", h("span.aside.legend", {}, ["busy", "idle", "starting", "lost"].map(swatch))),
    pool.workers.length === 0 && h("p.none", {}, "Workers start with the first item."),
    h(
      pool.workers.length > 12 ? "div.timelines.dense" : "div.timelines",
      {},
      pool.workers.map((worker) => timelineRow(worker, slots)),
    ),
    h(
      "div.axis",
      {},
      [`−${seconds}s`, `−${seconds / 2}s`, live ? "now" : "end"].map((text) => h("span", {}, text)),
    ),
  );
}

function roundUp(value: number): number {
  if (value <= 1) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  return ([1, 2, 3, 4, 6, 8].find((step) => step * power >= value) ?? 10) * power;
}

function throughputChart(rates: number[], top: number, slots: number): View {
  const start = slots - rates.length;
  const points = rates.map((rate, i) => `L${start + i + 1} ${(100 - (rate / top) * 100).toFixed(1)}`).join("");
  const label = `Throughput, now ${formatRate(rates.at(-1) ?? 0)} items per second`;
  return h(
    "div.plot",
    {},
    h(
      "div.scale",
      {},
      [top, top / 2, 0].map((value) => h("span", {}, value < 100 ? String(value) : formatRate(value))),
    ),
    h(
      "svg.throughput",
      { viewBox: `0 0 ${slots} 100`, preserveAspectRatio: "none", role: "img", "aria-label": label },
      h("path.grid", { d: `M0 0H${slots}M0 50H${slots}M0 100H${slots}` }),
      h("path.area", { d: `M${start} 100${points}V100Z` }),
      h("path.line", { d: `M${start} 100${points}` }),
    ),
  );
}

function timelineRow({ id, restarts, timeline }: WorkerReport, slots: number): View {
  const paths = { idle: "", busy: "", starting: "", lost: "" };
  let busy = 0;
  let present = 0;
  for (const { 0: run, index } of timeline.matchAll(/([\dsx])\1*/g)) {
    const box = (height: number) => `M${slots - timeline.length + index} 9v${-height}h${run.length}v${height}Z`;
    const level = Number(run[0]);
    if (run[0] === "s") paths.starting += box(9);
    else if (run[0] === "x") paths.lost += box(9);
    else {
      paths.idle += box(9);
      if (level > 0) paths.busy += box(level);
      busy += (level / 9) * run.length;
    }
    present += run.length;
  }
  const share = formatShare(present === 0 ? 0 : busy / present);
  const label = `Worker ${id}: busy ${share}${restarts > 0 ? `, replaced ${restarts}×` : ""}`;
  return h(
    "div.timeline",
    { key: id, title: label },
    h("span", {}, `#${id}`),
    h(
      "svg",
      { viewBox: `0 0 ${slots} 9`, preserveAspectRatio: "none", role: "img", "aria-label": label },
      Object.entries(paths).map(([kind, d]) => h(`path.${kind}`, { d })),
    ),
    h("span", {}, share),
  );
}
