/** The measured part of docs/cluster.md, and the model that follows from it. */
import { chunkMsFor } from "../../src/cluster/client/chunk_duration.ts";

export interface Figures {
  setting: string;
  /** Median ms on one worker and on two. */
  heavy: [number, number];
  longHeavy: [number, number];
  tinyMs: number;
  perItemMs: number;
  oneJobMs: number;
  /** Processor time in ms, for a chunk of one number and for each MB of items or results. */
  redis: { perChunk: number; perMb: number };
  client: { perChunk: number; perMb: number };
}

export const HEAVY_TARGET = 1.7;
export const TINY_TARGET = 20;
const CORES_PER_MACHINE = 16;
/** Queues grow long well before a server is fully busy. */
const SAFE_LOAD = 0.5;

const rounded = (value: number, digits = 3): string => Number(value.toPrecision(digits)).toLocaleString("en");
const ms = (value: number): string => `${rounded(value)} ms`;

/** Padded, as the formatter wants it. */
function table(rows: string[][]): string {
  const widths = rows[0].map((_, i) => Math.max(3, ...rows.map((row) => row[i].length)));
  return [rows[0], widths.map((width) => "-".repeat(width)), ...rows.slice(1)]
    .map((row) => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`)
    .join("\n");
}

export function measured({ setting, heavy, longHeavy, tinyMs, perItemMs, oneJobMs, redis, client }: Figures): string {
  const speedUp = (name: string, [one, two]: number[]) => [
    name,
    `One worker: ${ms(one)}`,
    `Two: ${ms(two)}`,
    `${(one / two).toFixed(2)}×`,
  ];
  const costs = (name: string, { perChunk, perMb }: Figures["redis"]) => [
    name,
    ms(perChunk),
    rounded(1000 / perChunk, 2),
    ms(perMb),
    rounded(1000 / perMb, 2),
  ];
  return [
    setting,
    table([
      ["Work", "Baseline", "Cluster", "Speed-up"],
      speedUp("64 items of 6 ms", heavy),
      speedUp("640 items of 6 ms", longHeavy),
      [
        "100,000 numbers, `x * 2 + 1`",
        `One BullMQ job an item: ${ms(perItemMs)}`,
        `Two: ${ms(tinyMs)}`,
        `${rounded(perItemMs / tinyMs, 2)}×`,
      ],
    ]),
    `One job, posted and awaited, takes ${ms(oneJobMs)}. Processor time, and the rate at which it would fill one core:`,
    table([
      ["", "For a chunk", "Chunks a second", "For 1 MB", "MB a second"],
      costs("Redis", redis),
      costs("The client", client),
    ]),
  ].join("\n\n");
}

export function model({ redis }: Figures): string {
  const row = (work: string, chunkMs: number, mb: number): string[] => {
    const cores = (SAFE_LOAD * chunkMs) / (redis.perChunk + mb * redis.perMb);
    const traffic = mb === 0 ? "small" : `${rounded((2 * mb * cores * 1000) / chunkMs, 2)} MB/s`;
    return [
      work,
      ms(chunkMs),
      mb === 0 ? "small" : `${mb} MB`,
      rounded(cores, 2),
      rounded(cores / CORES_PER_MACHINE, 2),
      traffic,
    ];
  };
  const [shortest, shared] = [chunkMsFor(0, 1), chunkMsFor(0, 256)];
  return table([
    ["Work", "T", "B", "Cores", `Machines of ${CORES_PER_MACHINE} cores`, "Redis's network"],
    row("Items of 1 ms, each a job of its own", 1, 0),
    row("Maps at the shortest chunk", shortest, 0),
    row("Maps at the chunk that 256 cores get", shared, 0),
    row("Items of 100 ms with data", 100, 1),
    row("Items of 1 s with data", 1000, 1),
    row("Items of 1 s with much data", 1000, 20),
  ]);
}

/** Replaces what stands between `<!-- name -->` and `<!-- /name -->`. */
export function fillIn(page: string, name: string, text: string): string {
  const section = new RegExp(`(<!-- ${name} -->\\n)[^]*?(<!-- /${name} -->)`);
  if (!section.test(page)) throw new Error(`Cannot write the figures: the page has no <!-- ${name} --> section`);
  return page.replace(section, (_, open, close) => `${open}${text}\n${close}`);
}
