import { JobPromise } from "../../base/job.ts";
import { checkOptions, refuse } from "../../base/rules.ts";
import type { AnyMapOptions } from "../../engine/work/workload.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { TASK_RULES } from "../options/check.ts";
import { checkNotRefused } from "../options/pool_settings.ts";
import { NO_OPTIONS, type Submitter } from "../submitter.ts";

const ACTION = "start a job";

export function apply(
  submitter: Submitter,
  site: CallSite,
  fn: unknown,
  [args, options]: unknown[],
): JobPromise<unknown> {
  if (!Array.isArray(args))
    refuse(TypeError, ACTION, "its arguments", "an array", args, "Write apply(fn, [a, b], options)");
  return submitter.apply(
    site,
    fn,
    args,
    options === undefined ? NO_OPTIONS : checkOptions(ACTION, options as AnyMapOptions, TASK_RULES),
  );
}

/** One job for each worker. It settles when all have, with the first error if any failed. */
export function broadcast(submitter: Submitter, site: CallSite, fn: unknown, args: unknown[]): JobPromise<unknown> {
  const { settings, width } = submitter.scheduler;
  checkNotRefused(settings.backend, "broadcast");
  // As fixed arguments they are copied once for all workers, and never moved to just one.
  const routine = submitter.ship(site, fn, "spread", args.length > 0 ? { args } : NO_OPTIONS);
  const jobs = Array.from({ length: width }, (_, worker) => submitter.post(routine, [], { worker }));
  const all = new JobPromise<unknown>({
    cancelled(_, reason) {
      for (const job of jobs) job.cancel(reason);
    },
  });
  void Promise.allSettled(jobs).then((outcomes) => {
    const failed = outcomes.findIndex(({ status }) => status === "rejected");
    if (failed < 0)
      JobPromise.fulfil(
        all,
        outcomes.map((outcome) => (outcome as PromiseFulfilledResult<unknown>).value),
      );
    else
      JobPromise.fail(
        all,
        (outcomes[failed] as PromiseRejectedResult).reason,
        JobPromise.wasStoppedOnRequest(jobs[failed]),
      );
  });
  return all;
}
