import { formatCount, formatDuration, formatRate } from "../../base/text.ts";
import type { PoolReport, ProcessState } from "../report.ts";
import { smoothed } from "./charts.ts";
import { poolCard } from "./pool_card.ts";
import { type Child, h, type View } from "./view.ts";

const isLive = ({ status }: ProcessState): boolean => status === "local" || status === "live";
const hasGone = (process: ProcessState): boolean => !isLive(process) && process.status !== "silent";

/** `online` says whether the dashboard still answers. If it does not, nothing is shown as running. */
export function overview(processes: ProcessState[], online: boolean): Child {
  if (processes.length === 0) return welcome();
  const gone = processes.filter(hasGone).sort((a, b) => a.ageMs - b.ageMs);
  const ordered = [...processes.filter((process) => !hasGone(process)), ...gone];
  return [tiles(processes, online), ordered.map((process) => processSection(process, online))];
}

function tiles(processes: ProcessState[], online: boolean): View {
  const all = processes.flatMap((process) => process.pools);
  const live = processes
    .flatMap((process) => (online && isLive(process) ? process.pools : []))
    .filter((pool) => !pool.closed);
  const sum = (pools: PoolReport[], of: (pool: PoolReport) => number) => pools.reduce((n, pool) => n + of(pool), 0);
  const count = (pools: PoolReport[], key: keyof PoolReport["stats"]) =>
    formatCount(sum(pools, ({ stats }) => stats[key]));
  const tile = (label: string, value: string, red = false) =>
    h("div.tile", {}, h("span", {}, label), h(red ? "b.red" : "b", {}, value));
  return h(
    "div.tiles",
    {},
    tile("Items / s", formatRate(sum(live, (pool) => smoothed(pool.throughput).at(-1) ?? 0))),
    tile("Workers", count(live, "workers")),
    tile("Running", count(live, "running")),
    tile("Queued", count(live, "queued")),
    tile("Completed", count(all, "completed")),
    tile("Failed", count(all, "failed"), count(all, "failed") !== "0"),
  );
}

function processSection(process: ProcessState, online: boolean): View {
  const age = process.ageMs < 59_000 ? `${Math.round(process.ageMs / 1000)}s` : formatDuration(process.ageMs);
  const status = {
    local: "this process",
    live: "connected",
    silent: `silent for ${age}: its main thread may be blocked`,
    lost: `gone ${age} ago: killed, or cut off`,
    exited: `exited ${age} ago`,
    disconnected: `disconnected ${age} ago`,
  }[process.status];
  return h(
    `section.process.${online ? process.status : "unknown"}${hasGone(process) ? ".gone" : ""}`,
    { key: process.id },
    h(
      "header",
      {},
      h("h2", {}, process.name),
      h("span.muted", {}, `${process.runtime} · pid ${process.pid}`),
      h("span.status", {}, h("i.dot", {}), online || hasGone(process) ? status : "last known state"),
    ),
    process.pools.length === 0 && h("p.none", {}, "No pool yet. The first map or job makes one."),
    process.pools.map((pool) => poolCard(pool, online && isLive(process))),
  );
}

function welcome(): View {
  // The token is left out, in case the screen is shared.
  const url = `${location.origin}${location.pathname}${location.search.includes("token=") ? "?token=…" : ""}`;
  const code = [
    'import { pmap } from "allcores";',
    'import { connectDashboard } from "allcores/dashboard";',
    "",
    `await connectDashboard("${url}");`,
    'await pmap((x) => x ** 2, [1, 2, 3], { name: "squares" });',
  ];
  return h(
    "section.welcome",
    {},
    h(
      "div.logo.large",
      {},
      [0, 1, 2, 3].map(() => h("i", {})),
    ),
    h("h2", {}, "Waiting for work"),
    h("p", {}, "Pools in the dashboard's own process appear here by themselves. To watch another program, connect it:"),
    h("pre", {}, code.join("\n")),
  );
}
