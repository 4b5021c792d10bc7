import { checks } from "../checks.ts";
import { roster } from "../contestants/roster.ts";
import { type Runtime, runtimes } from "../harness/child.ts";
import { median, spread } from "../statistics.ts";
import { judge } from "../targets.ts";
import { figure, type Verdict } from "../verdict.ts";
import { workloads } from "../workloads.ts";
import { type Cell, type Results, type RuntimeResults, runtimeTitles } from "./results.ts";

const START = "<!-- bench:start -->";
const END = "<!-- bench:end -->";

type Measured = [Runtime, RuntimeResults][];

function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.map(escapeText).join(" | ")} |`).join("\n");
}

function escapeText(text: string): string {
  return text.replace(/[|<]/g, "\\$&");
}

function cellText(cell: Cell | undefined): string {
  if (!cell) return "–";
  if (cell.failure) return cell.failure.brief;
  const time = figure(median(cell.times));
  // Fewer than three runs have no spread worth the name.
  return cell.times.length < 3 ? `${time} (${cell.times.length})` : `${time} ±${Math.round(spread(cell.times) * 100)}%`;
}

function timesSection(runtime: Runtime, { version, rows }: RuntimeResults): string {
  // The variants of allcores enter few workloads, so they appear among the targets instead.
  const names = roster.map(({ name }) => name).filter((name) => !name.startsWith("allcores-"));
  const present = workloads.filter(({ name }) => rows[name]);
  const reasons = new Set<string>();
  for (const row of Object.values(rows)) {
    for (const [name, { failure }] of Object.entries(row)) {
      if (failure?.brief === "cannot run")
        reasons.add(`- ${name} cannot run: \`${failure.detail.replaceAll("`", "'")}\``);
    }
  }
  const body = present.map(({ name }) => [name, ...names.map((contestant) => cellText(rows[name][contestant]))]);
  return [`### ${runtimeTitles[runtime]} ${version}`, table(["Workload", ...names], body), [...reasons].join("\n")]
    .filter(Boolean)
    .join("\n\n");
}

/** One line for each target, with a column for each runtime. */
function verdictLines(byRuntime: Verdict[][]): string[][] {
  const targets = new Set(byRuntime.flat().map(({ target }) => target));
  return [...targets].map((target) => [
    target,
    ...byRuntime.map((verdicts) => {
      const verdict = verdicts.find((candidate) => candidate.target === target);
      return verdict ? `${verdict.met ? "met" : "**missed**"}: ${verdict.measured}` : "–";
    }),
  ]);
}

export function markdown(results: Results): string {
  const measured: Measured = runtimes.flatMap((runtime) =>
    results.runtimes[runtime] ? [[runtime, results.runtimes[runtime]]] : [],
  );
  const titles = measured.map(([runtime]) => runtimeTitles[runtime]);
  const cells = measured.flatMap(([, { rows }]) => Object.values(rows).flatMap((row) => Object.values(row)));
  const workers = [...new Set(cells.map((cell) => cell.workers))].join(" or ");
  const targetLines = workloads.flatMap(({ name }) =>
    verdictLines(measured.map(([runtime, { rows }]) => judge(name, runtime, rows[name] ?? {}))).map((line) => [
      name,
      ...line,
    ]),
  );
  const checkLines = checks.flatMap(({ name }) => verdictLines(measured.map(([, saved]) => saved.checks[name] ?? [])));
  return [
    `Measured by \`npm run bench\` with ${workers} workers on ${results.hardware}.\nVersions: ${results.libraries}.`,
    "![Median time of allcores, hand-cut chunks, the fastest per-item library and a plain loop, for each workload and runtime](performance.svg)",
    "### Workloads",
    table(
      ["Workload", "What it is"],
      workloads.map(({ name, description }) => [name, description.replaceAll("*", "\\*")]),
    ),
    'The tables give median milliseconds, ± half the interquartile range. Slow per-item libraries get fewer runs: where\nthere were under three, their number is in brackets. One that was already slower than another was\nstopped ("over 2 s"). A dash means that the contestant was not entered.',
    ...measured.map(([runtime, saved]) => timesSection(runtime, saved)),
    "### Targets",
    table(["Workload", "Target", ...titles], targetLines),
    "### What speed must not cost",
    table(["Check", ...titles], checkLines),
  ].join("\n\n");
}

/** Replaces what stands between the page's markers. */
export function splice(page: string, content: string): string {
  const start = page.indexOf(START);
  const end = page.indexOf(END, start);
  if (start < 0 || end < 0) throw new Error(`Cannot write the tables: the page needs ${START} and then ${END}`);
  return `${page.slice(0, start)}${START}\n\n${content}\n\n${page.slice(end)}`;
}
