import { canRedraw, standardStream, type TextStream, writeQuietly } from "../../runtime/hosts/terminal.ts";
import { currentContext } from "../base/call_context.ts";
import { startTicker } from "../base/clock.ts";
import type { WorkloadView } from "../base/events.ts";
import { printable, shorten } from "../base/text.ts";
import type { ShowBar } from "./bar_display.ts";
import { type Progress, ProgressMeter } from "./progress_meter.ts";
import { type BarState, plainLine } from "./progress_text.ts";

export type { Progress };

/**
 * How a progress bar looks and where it goes.
 *
 * @example
 * ```ts
 * import { type BarOptions, pmap } from "allcores";
 *
 * const progress: BarOptions = { label: "squares", unit: "numbers", stream: "stdout" };
 * await pmap((x) => x ** 2, [1, 2, 3], { progress });
 * ```
 */
export interface BarOptions {
  /** Shown before the bar. Default: the `name` option, else the function's name. */
  label?: string;
  /** What the items are called, such as `"files"`. */
  unit?: string;
  /** Where to write: a standard stream by name, or anything with `write(text)`. Default: `"stderr"`. */
  stream?: "stdout" | "stderr" | TextStream;
}

export type ProgressOption = true | BarOptions | ((progress: Progress) => void);

/** Ten frames a second look smooth and cost nothing that can be measured. */
const TICK_MS = 100;
/** Off a terminal the gap between lines doubles from the first value to the second, so a long job's log stays short. */
const FIRST_LINE_MS = 2000;
const LONGEST_GAP_MS = 30_000;

/**
 * Shows a map's progress as the `progress` option asks. It polls the map's counters, so the scheduler does no work for
 * it. The function returned makes the final call, or writes the last line.
 */
export function trackProgress(task: WorkloadView, option: ProgressOption): () => void {
  const show = typeof option === "function" ? toCallback(option) : toStream(task, option === true ? {} : option);
  const meter = new ProgressMeter(task.startedAt);
  const inContext = currentContext();
  const stop = startTicker(TICK_MS, () => inContext(() => show(meter.read(task), false)));
  return () => {
    stop();
    inContext(() => show(meter.read(task, true), true));
  };
}

type Show = (progress: Progress, ended: boolean) => void;

function toCallback(callback: (p: Progress) => unknown): Show {
  let warned = false;
  const warn = (error: unknown): void => {
    if (!warned) console.error("allcores: a progress callback threw; the map goes on.", error);
    warned = true;
  };
  return (progress) => {
    try {
      const result = callback(progress);
      if (result instanceof Promise) result.catch(warn);
    } catch (error) {
      warn(error);
    }
  };
}

/** One promise for all maps, so that their bars appear in the order of the calls. */
let loadingBars: Promise<ShowBar> | undefined;

function toStream(task: WorkloadView, options: BarOptions): Show {
  const { stream: target = "stderr" } = options;
  const stream = typeof target === "string" ? standardStream(target) : target;
  const state: BarState = {
    label: shorten(printable(options.label ?? task.name), 200) || "pmap",
    unit: options.unit && shorten(printable(options.unit), 40),
    progress: { done: 0, failed: 0, total: task.total, elapsed: 0, rate: 0 },
    ended: false,
  };

  // Until the drawing code has loaded, and where it cannot, plain lines do: so the last line never waits for it.
  let redraw: (() => void) | undefined;
  if (canRedraw(stream)) {
    loadingBars ??= import("./bar_display.ts").then(({ loadBars }) => loadBars());
    loadingBars.then(
      (showBar) => {
        if (!state.ended) redraw = showBar(stream, state);
      },
      () => {},
    );
  }

  let nextLineAt = FIRST_LINE_MS;
  return (progress, ended) => {
    state.progress = progress;
    state.ended = ended;
    if (redraw) return redraw();
    if (!ended && progress.elapsed < nextLineAt) return;
    nextLineAt = progress.elapsed + Math.min(progress.elapsed, LONGEST_GAP_MS);
    writeQuietly(stream, plainLine(state));
  };
}
