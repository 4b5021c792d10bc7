import { formatCount, formatDuration, formatShare, printable, shorten } from "../base/text.ts";
import type { Percentiles } from "./histogram.ts";
import type { Insights } from "./insights.ts";
import { verdictOf } from "./verdict.ts";
import type { WorkerInsights } from "./worker_clock.ts";

/**
 * Lays out a pool's insights as tables. The last line is a verdict: what limits the pool, and what to do about it.
 *
 * @example
 * ```ts
 * import { formatInsights, Pool } from "allcores";
 *
 * const pool = new Pool({ insights: true });
 * await pool.map((n) => "ab".repeat(n).split("a").length, [1e5, 2e5, 3e6]);
 * console.log(formatInsights(pool.insights()));
 * ```
 */
export function formatInsights(insights: Insights): string {
  if (!Array.isArray(insights?.workers) || !insights.totals) {
    throw new TypeError("Cannot format insights as the argument is not what pool.insights() returns: pass that.");
  }
  const { workers, totals, shares, slowest } = insights;
  const failed = totals.failed > 0 ? `, ${formatCount(totals.failed)} failed` : "";
  const heading = `${printable(insights.name)}: ${plural(totals.completed, "item")} on ${plural(workers.length, "worker")} in ${formatDuration(insights.activeMs)}${failed}`;

  const workerRow = (label: string, row: Omit<WorkerInsights, "id">): string[] => [
    label,
    formatCount(row.completed),
    ...[row.startMs, row.initMs, row.waitMs, row.workMs, row.exitMs].map(formatDuration),
    formatCount(row.restarts),
  ];
  const spreadRow = (label: string, { mean, p50, p90, p99, max }: Percentiles): string[] => [
    label,
    ...[mean, p50, p90, p99, max].map(formatDuration),
  ];
  const sections = [
    heading,
    table([
      ["worker", "items", "start", "init", "wait", "work", "exit", "restarts"],
      ...workers.map((worker) => workerRow(String(worker.id), worker)),
      workerRow("total", totals),
      ["share", "", ...[shares.start, shares.init, shares.wait, shares.work, shares.exit].map(formatShare), ""],
    ]),
    table([
      ["per item", "mean", "p50", "p90", "p99", "max"],
      spreadRow("queued", insights.queueWait),
      spreadRow("running", insights.runTime),
    ]),
  ];
  if (slowest.length > 0) {
    const rows = slowest.map(({ name, index, ms }) => [
      shorten(printable(name), 30),
      String(index),
      formatDuration(ms),
    ]);
    const args = ["arguments", ...slowest.map((item) => printable(item.args))];
    const lines = table([["slowest", "item", "time"], ...rows]).split("\n");
    sections.push(lines.map((line, i) => `${line}  ${args[i]}`.trimEnd()).join("\n"));
  }
  return [...sections, verdictOf(insights)].join("\n\n");
}

function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** The first column is set to the left and the rest to the right. */
function table(rows: string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]));
  return rows.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
