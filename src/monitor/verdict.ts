import { formatDuration, formatShare, printable, shorten } from "../base/text.ts";
import type { Insights } from "./insights.ts";

/** Above this share of the time, workers count as busy: messages and the end of a map always leave some gaps. */
const BUSY = 0.75;

/** One sentence on what limits a pool and one on what to do about it. The first cause that fits wins. */
export function verdictOf({ size, activeMs, totals, runTime, slowest }: Insights): string {
  if (totals.completed === 0) return "No item has finished yet.";
  const setUpMs = totals.startMs + totals.initMs;
  const copyMs = totals.workerCopyMs + totals.callerCopyMs;
  const computeMs = Math.max(0, totals.workMs - totals.workerCopyMs);
  // Judged only while there was work: a pool that sits unused between maps has no problem.
  const offeredMs = Math.max(size * activeMs - setUpMs, totals.workMs, Number.MIN_VALUE);
  const busy = totals.workMs / offeredMs;
  const runningMs = offeredMs / size;
  const idle = `workers were idle ${formatShare(1 - busy)} of the time`;
  const top = slowest[0];

  if (busy < BUSY && totals.inputMs > Math.max(0.4 * runningMs, 0.25 * activeMs, copyMs)) {
    return `The input is the bottleneck: ${idle}, and ${formatDuration(totals.inputMs)} went on waiting for it. Read it faster, or move the reading into the function.`;
  }
  if (copyMs > computeMs && copyMs > 0.1 * activeMs) {
    return `The items cost more to copy (${formatDuration(copyMs)}) than to compute (${formatDuration(computeMs)}). Send less, use transfer() or shared memory, or keep this work in a plain loop.`;
  }
  const outlier = top && top.ms > 0.5 * runningMs && top.ms > 0.25 * activeMs && top.ms > 2 * (slowest[1]?.ms ?? 0);
  if (outlier && size > 1 && totals.completed > 1) {
    return `One item dominates: item ${top.index} of "${shorten(printable(top.name), 40)}" took ${formatDuration(top.ms)} of ${formatDuration(activeMs)}. Split it, or put it first.`;
  }
  if (setUpMs > Math.max(totals.workMs, 0.5 * size * activeMs) || setUpMs > Math.max(totals.workMs, offeredMs)) {
    const remedy =
      totals.restarts > 0 ? "Replace workers less often" : "Reuse the pool, or give it more work at a time";
    return `Starting workers (${formatDuration(setUpMs)}) took longer than the work (${formatDuration(totals.workMs)}). ${remedy}.`;
  }
  // Items can overlap on one worker only by awaiting.
  const overlap = (runTime.mean * totals.completed) / totals.workMs;
  if (overlap > 2 && runTime.p50 >= 1) {
    return `The items mostly await, about ${Math.round(overlap)} at a time on each worker. More cores will not help; more items at once may: feed it faster, or raise concurrency or concurrencyPerWorker.`;
  }
  if (busy >= BUSY) {
    return `The cores are full: workers were busy ${formatShare(busy)} of the time. To go faster, speed up the function or add cores.`;
  }
  if (totals.completed < size) return `There were fewer items than workers: ${idle}. Split the work into more items.`;
  return `Too few items ran at once: ${idle}. Look for a slow consumer, jobs awaited one by one, or a low concurrency or rateLimit.`;
}
