import { guardOutput, isOwnScreen, type TextStream, wantsColour, writeQuietly } from "../../runtime/hosts/terminal.ts";
import { processWide } from "../base/process_wide.ts";
import { barLine, type Formatter, loadFormatter } from "./bar_line.ts";
import type { BarState } from "./progress_text.ts";
import { fitWidth, widthOf } from "./text_width.ts";

/** Stands for stdout and stderr, which share one screen and so one display. */
const OWN_SCREEN = "screen";
const displays = processWide("bar displays", () => new Map<TextStream | typeof OWN_SCREEN, BarDisplay>());

/** Gives a map a line on a terminal. Call the returned function whenever `state` has changed. */
export type ShowBar = (stream: TextStream, state: BarState) => () => void;

export async function loadBars(): Promise<ShowBar> {
  const formatter = await loadFormatter();
  return (stream, state) => {
    const key = isOwnScreen(stream) ? OWN_SCREEN : stream;
    const display = displays.get(key) ?? new BarDisplay(stream, formatter, () => displays.delete(key));
    displays.set(key, display);
    display.add(state);
    return () => display.update(state);
  };
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: escape sequences take no room on the screen
const ESCAPES = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\))/g;

/**
 * The lines at the foot of a terminal. They are wiped before anything else is printed and drawn again below it.
 * Between frames the cursor rests, visible, under the last line and no terminal mode is left changed, so there is
 * nothing to restore however the program ends, and no signal handler to change what Ctrl-C does.
 */
class BarDisplay {
  readonly #stream: TextStream;
  readonly #formatter: Formatter;
  readonly #onEmpty: () => void;
  readonly #unguard: (() => void) | undefined;
  readonly #colour = wantsColour();
  #bars: BarState[] = [];
  /** The width of each line that is on the screen. */
  #drawn: number[] = [];
  /** Where the program's own output stopped, if that was within a line. */
  #column = 0;
  #printing = false;
  #drawQueued = false;

  constructor(stream: TextStream, formatter: Formatter, onEmpty: () => void) {
    this.#stream = stream;
    this.#formatter = formatter;
    this.#onEmpty = onEmpty;
    if (isOwnScreen(stream)) this.#unguard = guardOutput((data, print) => this.#makeWay(data, print));
  }

  add(state: BarState): void {
    this.#bars.push(state);
    this.#drawSoon();
  }

  update(state: BarState): void {
    // Every bar has a timer; the first one's is enough to draw them all.
    if (state.ended || state === this.#bars[0]) this.#draw();
  }

  get #columns(): number {
    return this.#stream.columns || 80;
  }

  #makeWay<T>(data: string | Uint8Array, print: () => T): T {
    if (this.#printing) return print();
    this.#write(this.#wipe());
    this.#printing = true;
    try {
      return print();
    } finally {
      this.#printing = false;
      this.#follow(typeof data === "string" ? data : new TextDecoder().decode(data));
      this.#drawSoon();
    }
  }

  #follow(text: string): void {
    const lineStart = Math.max(text.lastIndexOf("\n"), text.lastIndexOf("\r")) + 1;
    let column = lineStart > 0 ? 0 : this.#column;
    for (const [i, part] of text.slice(lineStart).replace(ESCAPES, "").split("\t").entries()) {
      column = (i > 0 ? column + 8 - (column % 8) : column) + widthOf(part);
    }
    // A line that is exactly full has not wrapped yet.
    this.#column = column === 0 ? 0 : ((column - 1) % this.#columns) + 1;
  }

  #drawSoon(): void {
    if (this.#drawQueued) return;
    this.#drawQueued = true;
    queueMicrotask(() => {
      this.#drawQueued = false;
      if (this.#bars.length > 0) this.#draw();
    });
  }

  /** The sequence that removes the lines and puts the cursor back where the program left it. */
  #wipe(): string {
    if (this.#drawn.length === 0) return "";
    // If the window has been narrowed, the terminal has folded the lines.
    const rows = this.#drawn.reduce((sum, width) => sum + Math.max(1, Math.ceil(width / this.#columns)), 0);
    this.#drawn = [];
    if (this.#column >= this.#columns) this.#column = 0;
    return `\r\x1b[${rows}A\x1b[J${this.#column > 0 ? `\x1b[A\x1b[${this.#column + 1}G` : ""}`;
  }

  #draw(): void {
    // The last column stays empty, as some terminals wrap on reaching it.
    const columns = this.#columns - 1;
    const labelWidth = this.#bars.reduce((widest, bar) => Math.max(widest, widthOf(bar.label)), 0);
    const line = (bar: BarState) =>
      barLine(bar, { columns, labelWidth, colour: this.#colour, formatter: this.#formatter });
    // An ended map's line is written once more, above the rest, and then scrolls away like any other output.
    const ended = this.#bars.filter((bar) => bar.ended).map(line);
    this.#bars = this.#bars.filter((bar) => !bar.ended);

    // The cursor cannot go back up to a line that has scrolled off the screen.
    const room = Math.max(1, (this.#stream.rows || 24) - 3);
    const live = this.#bars.slice(0, room).map(line);
    if (this.#bars.length > room) live.push(fitWidth(`  and ${this.#bars.length - room} more`, columns));

    const wipe = this.#wipe();
    const lines = [...ended, ...live].map((text) => `${text}\n`).join("");
    // Wrapping is off within the frame, in case the terminal thinks a character wider than we do.
    this.#write(`${wipe}${this.#column > 0 ? "\n" : ""}\x1b[?7l${lines}\x1b[?7h`);
    this.#drawn = live.map((text) => widthOf(text.replace(ESCAPES, "")));
    if (ended.length > 0) this.#column = 0;
    if (this.#bars.length > 0) return;
    this.#unguard?.();
    this.#onEmpty();
  }

  #write(text: string): void {
    if (text === "") return;
    const wasPrinting = this.#printing;
    this.#printing = true;
    writeQuietly(this.#stream, text);
    this.#printing = wasPrinting;
  }
}
