import { libraryNames } from "../contestants/roster.ts";
import { pipelines, realWork } from "../fresh/workloads.ts";
import { runtimes } from "../harness/child.ts";
import { median, spread } from "../statistics.ts";
import { fastest } from "../targets.ts";
import { figure } from "../verdict.ts";
import { workloads } from "../workloads.ts";
import { callerCost } from "./caller_cost.ts";
import { type Cell, type Results, type Row, runtimeTitles } from "./results.ts";

type Column = [title: string, text: (row: Row) => string];

function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.map(escapeText).join(" | ")} |`).join("\n");
}

function escapeText(text: string): string {
  return text.replace(/[|<*]/g, "\\$&");
}

function timeText(cell: Cell | undefined): string {
  if (!cell) return "–";
  if (cell.failure) return cell.failure.brief;
  const { times } = cell;
  if (times.length >= 3) return `${figure(median(times))} ±${Math.round(spread(times) * 100)}%`;
  return times.length === 1 ? `${figure(times[0])} (one run)` : times.map(figure).join(" and ");
}

const orDash = (value: number | undefined): string => (value === undefined ? "–" : figure(value));
const timeOf = (title: string, name: string): Column => [title, (row) => timeText(row[name])];
const firstOf = (title: string, name: string): Column => [title, (row) => orDash(row[name]?.firstMs)];
const CALLER_US: Column = ["Caller µs an item", (row) => orDash(callerCost(row.allcores)?.microsecondsPerItem)];
const CORES: Column = ["Cores fed", (row) => orDash(callerCost(row.allcores)?.cores)];
const PER_ITEM: Column = [
  "Fastest pool, a task per item",
  (row) => {
    const name = fastest(row, libraryNames);
    if (name) return `${timeText(row[name])} ${name}`;
    return libraryNames.some((library) => row[library]) ? "none finished" : "–";
  },
];
const ALLCORES = timeOf("allcores", "allcores");
const LOOP = timeOf("Loop", "loop");
const HAND = timeOf("Raw workers", "hand");
const PISCINA = timeOf("piscina, cut by hand", "piscina-chunks");

const SECTIONS: Record<string, [list: { name: string; description: string }[], columns: Column[]]> = {
  real: [realWork, [ALLCORES, LOOP, PISCINA, timeOf("Ceiling", "ceiling"), CALLER_US, CORES]],
  pipelines: [pipelines, [ALLCORES, LOOP, HAND, CORES]],
  overheads: [
    workloads,
    [
      firstOf("allcores, first run", "allcores"),
      firstOf("Raw workers, first run", "hand"),
      ALLCORES,
      LOOP,
      HAND,
      PISCINA,
      PER_ITEM,
      timeOf("Spinning slot", "slot"),
      CALLER_US,
      CORES,
    ],
  ],
};

/** The table of one section, with a line for each workload and runtime that has been measured. */
function section(name: string, results: Results): string | undefined {
  const [list, columns] = SECTIONS[name];
  const measured = list.flatMap((workload) =>
    runtimes
      .flatMap((runtime) => {
        const row = results.runtimes[runtime]?.rows[workload.name];
        return row ? { runtime, row } : [];
      })
      .map((found, index) => ({ ...found, title: index === 0 ? workload.description : "" })),
  );
  if (measured.length === 0) return undefined;
  const filled = columns.filter(([, text]) => measured.some(({ row }) => text(row) !== "–"));
  const body = measured.map(({ title, runtime, row }) => [
    title,
    runtimeTitles[runtime],
    ...filled.map(([, text]) => text(row)),
  ]);
  const workers = new Set(measured.flatMap(({ row }) => Object.values(row).map((cell) => cell.workers)));
  const versions = [...new Set(measured.map(({ runtime }) => runtime))].map(
    (runtime) => `${runtimeTitles[runtime]} ${results.runtimes[runtime]?.version}`,
  );
  return [
    table(["Work", "Runtime", ...filled.map(([title]) => title)], body),
    `Measured with ${[...workers].join(" or ")} workers on ${results.hardware}; ${versions.join(", ")}.`,
  ].join("\n\n");
}

/** Replaces what stands between the markers of each section that has results. The others keep their figures. */
export function withTables(page: string, results: Results): string {
  let text = page;
  for (const name of Object.keys(SECTIONS)) {
    const [open, close] = [`<!-- ${name}:start -->`, `<!-- ${name}:end -->`];
    const start = text.indexOf(open);
    const end = text.indexOf(close, start);
    if (start < 0 || end < 0) throw new Error(`Cannot write the tables: the page needs ${open} and then ${close}`);
    const content = section(name, results);
    if (content) text = `${text.slice(0, start)}${open}\n\n${content}\n\n${text.slice(end)}`;
  }
  return text;
}
