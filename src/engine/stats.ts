import type { PoolStats } from "../base/events.ts";
import type { Scheduler } from "./scheduler.ts";
import type { WorkerHandle } from "./workers/worker_handle.ts";

/** Counted when asked for, so that the scheduler keeps no running totals for it. */
export function statsOf({ crew, tasks, tally, settings }: Scheduler): PoolStats {
  let running = 0;
  for (const lane of crew.lanes) running += Math.min(runningOn(lane), settings.concurrencyPerWorker);
  let unsettled = 0;
  for (const task of tasks) unsettled += task.unsettled;
  const workers = crew.places.filter((lane) => lane !== undefined).length;
  return { workers, running, queued: Math.max(0, unsettled - running), ...tally };
}

/** The items that the worker has said are awaiting, and one that computes. */
function runningOn(lane: WorkerHandle): number {
  if (lane.phase !== "ready") return 0;
  let awaiting = 0;
  let computing = 0;
  for (const flight of lane.flights) {
    if (flight.isAbandoned) continue;
    if (flight.id > lane.hungryAfter) computing = 1;
    else awaiting += flight.task.options.concurrency === undefined ? flight.unreported : 1;
  }
  return awaiting + computing;
}
