import { formatCount, formatDuration, formatRate } from "../base/text.ts";
import type { Progress } from "./progress_meter.ts";

/** One map, as a bar or a plain line shows it. The label and the unit are safe to print. */
export interface BarState {
  label: string;
  unit: string | undefined;
  progress: Progress;
  ended: boolean;
}

/** The figures of a bar, each in words. One that does not apply is empty. */
export function figuresOf(state: BarState): Record<"percent" | "count" | "rate" | "time" | "failed", string> {
  const { done, failed, total, elapsed, rate, eta } = state.progress;
  const unit = state.unit ? ` ${state.unit}` : "";
  let time = formatDuration(elapsed);
  if (state.ended) time = total !== undefined && done < total ? `stopped after ${time}` : `in ${time}`;
  else if (eta !== undefined) time = `ETA ${eta < 59_000 ? `${Math.ceil(eta / 1000)}s` : formatDuration(eta)}`;
  return {
    percent:
      total === undefined && !state.progress.bytes ? "" : `${Math.floor(fractionOf(state.progress) * 100 + 1e-9)}%`,
    count: `${formatCount(done)}${total === undefined ? "" : `/${formatCount(total)}`}${unit}`,
    rate: done === 0 ? "" : `${formatRate(rate)}${unit}/s`,
    time,
    failed: failed === 0 ? "" : `${formatCount(failed)} failed`,
  };
}

export function fractionOf(progress: Progress): number {
  const { done, total } = progress.bytes ?? progress;
  return total ? Math.min(1, done / total) : 1;
}

/** The line for a log: `resize: 50/200 (25%), 12.5/s, ETA 12s, 1 failed`. */
export function plainLine(state: BarState): string {
  const { percent, count, rate, time, failed } = figuresOf(state);
  return `${state.label}: ${[percent ? `${count} (${percent})` : count, rate, time, failed].filter(Boolean).join(", ")}\n`;
}
