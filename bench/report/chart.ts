import { libraryNames } from "../contestants/roster.ts";
import { runtimes } from "../harness/child.ts";
import { median } from "../statistics.ts";
import { fastest } from "../targets.ts";
import { figure } from "../verdict.ts";
import { workloads } from "../workloads.ts";
import { type Results, type Row, runtimeTitles } from "./results.ts";

const MARGIN = 20;
const LABEL_WIDTH = 170;
const COLUMN_WIDTH = 230;
const LONGEST_BAR = 120;
const BAR_PITCH = 12;
const ROW_HEIGHT = 62;
const HEADER_HEIGHT = 112;

const series = [
  { style: "ours", legend: "allcores, no options", names: ["allcores"] },
  { style: "hand", legend: "raw workers, cut by hand", names: ["hand"] },
  { style: "peer", legend: "fastest library, a task per item", names: libraryNames },
  { style: "loop", legend: "plain loop", names: ["loop"] },
];

// The chart brings its own background, so it stays legible where the page's theme and the system's differ.
const STYLE = `
text { font: 11px system-ui, sans-serif; fill: #57606a }
.title { font-size: 16px } .head { font-size: 13px } .title, .head, .strong { font-weight: 600; fill: #1f2328 }
.card { fill: #fff; stroke: #d0d7de } line { stroke: #e6eaef }
.ours { fill: #0969da } .hand { fill: #2a9d8f } .peer { fill: #e08a1e } .loop { fill: #9aa4af }
@media (prefers-color-scheme: dark) {
  text { fill: #a5afba } .title, .head, .strong { fill: #f0f6fc }
  .card { fill: #0d1117; stroke: #3d444d } line { stroke: #262c36 }
  .ours { fill: #58a6ff } .loop { fill: #6e7681 }
}`;

function text(x: number, y: number, content: string, style = ""): string {
  const safe = content.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return `<text x="${x}" y="${y}"${style && ` class="${style}"`}>${safe}</text>`;
}

function box(x: number, y: number, width: number, style: string): string {
  return `<rect x="${x}" y="${y}" width="${width}" height="9" rx="1.5" class="${style}"/>`;
}

function bars(row: Row, x: number, y: number): string[] {
  const found = series.flatMap(({ style, names }) => {
    const name = fastest(row, names);
    if (!name) return names.some((other) => row[other]) ? { style, ms: 0, label: "did not finish" } : [];
    const ms = median(row[name].times);
    return { style, ms, label: style === "peer" ? `${figure(ms)} ${name}` : figure(ms) };
  });
  const longest = Math.max(Number.MIN_VALUE, ...found.map(({ ms }) => ms));
  return found.flatMap(({ style, ms, label }, index) => {
    const width = Math.max(2, Math.round((ms / longest) * LONGEST_BAR));
    const top = y + index * BAR_PITCH;
    return [box(x, top, width, style), text(x + width + 5, top + 8.5, label, style === "ours" ? "strong" : "")];
  });
}

export function chart(results: Results): string {
  const columns = runtimes.flatMap((runtime) => {
    const saved = results.runtimes[runtime];
    return saved ? { title: `${runtimeTitles[runtime]} ${saved.version}`, rows: saved.rows } : [];
  });
  const present = workloads.filter(({ name }) => columns.some(({ rows }) => rows[name]));
  const width = MARGIN * 2 + LABEL_WIDTH + COLUMN_WIDTH * runtimes.length;
  const height = HEADER_HEIGHT + present.length * ROW_HEIGHT + 30;
  const left = (column: number): number => MARGIN + LABEL_WIDTH + column * COLUMN_WIDTH;
  const title = "Median time in milliseconds: shorter is better";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" role="img">`,
    `<title>${title}</title><style>${STYLE}</style>`,
    `<rect x="0.5" y="0.5" width="${width - 1}" height="${height - 1}" rx="8" class="card"/>`,
    text(MARGIN, 32, title, "title"),
    ...series.flatMap(({ style, legend }, index) => {
      const x = index === 0 ? MARGIN : left(index - 1);
      return [box(x, 52, 14, style), text(x + 20, 60.5, legend)];
    }),
    ...columns.map((column, index) => text(left(index), HEADER_HEIGHT - 12, column.title, "head")),
    ...present.flatMap(({ name, description }, index) => {
      const top = HEADER_HEIGHT + index * ROW_HEIGHT;
      const lines = description.match(/\S.{0,26}(?=\s|$)/g) ?? [];
      return [
        `<line x1="${MARGIN}" x2="${width - MARGIN}" y1="${top}" y2="${top}"/>`,
        text(MARGIN, top + 18, name, "head"),
        ...lines.map((line, row) => text(MARGIN, top + 32 + row * BAR_PITCH, line)),
        ...columns.flatMap(({ rows }, column) => bars(rows[name] ?? {}, left(column), top + 8)),
      ];
    }),
    text(MARGIN, height - 12, `Each group of bars has its own linear scale. ${results.hardware}.`),
    "</svg>\n",
  ].join("\n");
}
