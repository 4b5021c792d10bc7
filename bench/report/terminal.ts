import { styleText } from "node:util";
import { median, spread } from "../statistics.ts";
import { figure, type Verdict } from "../verdict.ts";
import type { Row } from "./results.ts";

export function printRow(row: Row): void {
  for (const [name, { times, failure }] of Object.entries(row)) {
    const runs = times.length === 1 ? "1 run" : `±${Math.round(spread(times) * 100)}%, ${times.length} runs`;
    const text = failure ? `${failure.brief}: ${failure.detail}` : `${figure(median(times)).padStart(7)} ms  ${runs}`;
    console.log(`  ${name.padEnd(20)}${text}`);
  }
}

export function printVerdicts(verdicts: Verdict[]): void {
  for (const { met, target, measured } of verdicts) {
    console.log(`  ${met ? styleText("green", "met   ") : styleText("red", "MISSED")} ${target}: ${measured}`);
  }
}
