/** A pool's items by state. They are counted when asked for, so that the hot path keeps no totals. */
import type { PoolStats } from "../base/events.ts";
import { JobGroup } from "./work/job_group.ts";
import type { WorkSet } from "./work/work_set.ts";
import type { Workload } from "./work/workload.ts";
import type { WorkerHandle } from "./workers/worker_handle.ts";
import type { WorkerSet } from "./workers/worker_set.ts";

type Work = Pick<WorkSet, "unsettled" | "completed" | "failed" | "shape">;
type Workers = Pick<WorkerSet, "all" | "slots">;

const any = (): boolean => true;
const isJobs = (workload: Workload): boolean => workload instanceof JobGroup;

export function statsOf(work: Work, { all, slots }: Workers): PoolStats {
  let running = 0;
  for (const worker of all)
    if (worker.phase === "ready") running += Math.min(runningOn(worker, any), work.shape.concurrencyPerWorker);
  const { completed, failed } = work;
  const workers = slots.filter((worker) => worker !== undefined).length;
  return { workers, running, queued: Math.max(0, work.unsettled(any) - running), completed, failed };
}

/** How many background jobs wait for their turn. The first one sent to a worker that is still starting does not. */
export function countWaitingJobs(work: Work, { all }: Workers): number {
  let running = 0;
  for (const worker of all) running += Math.min(runningOn(worker, isJobs), work.shape.concurrencyPerWorker);
  return Math.max(0, work.unsettled(isJobs) - running);
}

/** The items that the worker has said are awaiting, and the one that computes. */
function runningOn(worker: WorkerHandle, pick: (workload: Workload) => boolean): number {
  const { chunks, awaitingUpTo } = worker;
  const wanted = chunks.filter((sent) => !sent.isAbandoned && !worker.isHolding(sent));
  const computing = wanted.find(({ id }) => id > awaitingUpTo);
  let count = computing && pick(computing.workload) ? 1 : 0;
  for (const { id, workload, unreported } of wanted)
    if (id <= awaitingUpTo && pick(workload)) count += workload.options.concurrency === undefined ? unreported : 1;
  return count;
}
