import { JobPromise } from "../../base/job.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { checkNotRefused } from "../options/pool_settings.ts";
import { NO_OPTIONS, type Submitter } from "../submitter.ts";

/** One job for each worker. It settles when all have, with the first error if any failed. */
export function broadcast(submitter: Submitter, site: CallSite, fn: unknown, args: unknown[]): JobPromise<unknown> {
  const { settings, width } = submitter.scheduler;
  checkNotRefused(settings.backend, "broadcast");
  // As fixed arguments they are copied once for all workers, and never moved to just one.
  const prepared = submitter.ship(site, fn, "spread", args.length > 0 ? { args } : NO_OPTIONS);
  const jobs = Array.from({ length: width }, (_, worker) => submitter.post(prepared, [], { worker }));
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
