import { type BarState, figuresOf, fractionOf } from "./progress_text.ts";
import { fitWidth, widthOf } from "./text_width.ts";

const LONGEST_BAR = 30;
const SHORTEST_BAR = 8;
const LONGEST_LABEL = 32;
const SHORTEST_LABEL = 10;
const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

/** cli-progress's formatter, which fills in a template and draws its `{bar}`. */
export type Formatter = (options: object, params: object, payload: Record<string, string>) => string;

export async function loadFormatter(): Promise<Formatter> {
  // The package's index requires node:readline, which throws in an ES module bundle; this file needs no built-in.
  // biome-ignore lint/suspicious/noTsIgnore: tsc finds no types for it, but Deno sees no error to expect
  // @ts-ignore
  return (await import("cli-progress/lib/formatter.js")).default;
}

export interface LineStyle {
  columns: number;
  /** Labels are padded to this, so that bars line up. */
  labelWidth: number;
  colour: boolean;
  formatter: Formatter;
}

type Figure = keyof ReturnType<typeof figuresOf>;

/** What a line shows, from a wide terminal to a narrow one. Failures are the last to go. */
const LAYOUTS: { bar: boolean; figures: Figure[] }[] = [
  { bar: true, figures: ["percent", "count", "rate", "time", "failed"] },
  { bar: true, figures: ["percent", "count", "time", "failed"] },
  { bar: false, figures: ["percent", "count", "rate", "time", "failed"] },
  { bar: false, figures: ["percent", "count", "time", "failed"] },
  { bar: false, figures: ["percent", "count", "failed"] },
  { bar: false, figures: ["count", "failed"] },
];

/** One map's line, at most `columns` wide. */
export function barLine(state: BarState, { columns, labelWidth, colour, formatter }: LineStyle): string {
  const { done, failed, total, elapsed } = state.progress;
  const paint = (style: keyof typeof STYLES, text: string) => (colour ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text);
  const figures = figuresOf(state);
  figures.percent &&= figures.percent.padStart(4);

  const stopped = total !== undefined && done < total;
  const tone = !state.ended ? "cyan" : failed > 0 ? "red" : stopped ? "yellow" : "green";
  // The spinner shows life while a slow item keeps the count still.
  const mark = !state.ended ? SPINNER[Math.floor(elapsed / 100) % SPINNER.length] : tone === "green" ? "✓" : "✗";

  for (const layout of LAYOUTS) {
    const hasBar = layout.bar && (total ?? state.progress.bytes) !== undefined;
    const shown = layout.figures.filter((name) => figures[name]);
    const room = columns - 2 - shown.reduce((width, name) => width + 2 + widthOf(figures[name]), 0);
    const labelRoom = Math.min(labelWidth, LONGEST_LABEL, room - (hasBar ? SHORTEST_BAR + 1 : 0));
    if (labelRoom < Math.min(labelWidth, SHORTEST_LABEL)) continue;

    const label = fitWidth(state.label, labelRoom);
    // The bar takes a fixed share where it can, so that it does not twitch as the figures change in length.
    const barsize = Math.min(LONGEST_BAR, Math.max(SHORTEST_BAR, columns - labelRoom - 54), room - labelRoom - 1);
    const tail = shown.map((name) => {
      if (name === "failed") return paint("red", figures[name]);
      return name === "rate" || name === "time" ? paint("dim", figures[name]) : figures[name];
    });
    return formatter(
      {
        format: `{mark} {label}${hasBar ? ` ${paint(tone, "{bar}")}` : ""}  {tail}`,
        barsize,
        barCompleteString: "█".repeat(LONGEST_BAR),
        barIncompleteString: "░".repeat(LONGEST_BAR),
        barGlue: "",
        autopaddingChar: "",
      },
      { progress: fractionOf(state.progress), value: done, total, eta: 0, startTime: 0, maxWidth: columns },
      {
        mark: paint(tone, mark),
        label: paint("bold", label) + " ".repeat(labelRoom - widthOf(label)),
        tail: tail.join("  "),
      },
    );
  }
  return fitWidth([mark, figures.percent.trim() || figures.count, figures.failed].filter(Boolean).join(" "), columns);
}
