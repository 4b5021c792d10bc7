import { styleText } from "node:util";
import { median, spread } from "../statistics.ts";
import { figure, type Verdict } from "../verdict.ts";
import { callerCost } from "./caller_cost.ts";
import type { Row } from "./results.ts";

export function printRow(row: Row): void {
  for (const [name, cell] of Object.entries(row)) {
    const { times, failure, firstMs, secondMs } = cell;
    if (failure) {
      console.log(`  ${name.padEnd(20)}${failure.brief}: ${failure.detail}`);
      continue;
    }
    const notes = [times.length === 1 ? "1 run" : `±${Math.round(spread(times) * 100)}%, ${times.length} runs`];
    if (firstMs && secondMs) notes.push(`first ${figure(firstMs)}, second ${figure(secondMs)}`);
    const cost = name === "allcores" ? callerCost(cell) : undefined;
    if (cost?.microsecondsPerItem) notes.push(`caller ${figure(cost.microsecondsPerItem)} µs an item`);
    if (cost) notes.push(`feeds ${figure(cost.cores)} cores`);
    console.log(`  ${name.padEnd(20)}${figure(median(times)).padStart(7)} ms  ${notes.join("; ")}`);
  }
}

export function printVerdicts(verdicts: Verdict[]): void {
  for (const { met, target, measured } of verdicts) {
    console.log(`  ${met ? styleText("green", "met   ") : styleText("red", "MISSED")} ${target}: ${measured}`);
  }
}
