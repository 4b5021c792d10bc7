import { JobPromise } from "../../base/job.ts";

/** A job that gives `shape` of another's result, fails as that one fails, and passes `cancel` on to it. */
export function reshape<T>(inner: JobPromise<T>, shape: (result: T) => unknown): JobPromise<unknown> {
  const outer = new JobPromise<unknown>({ cancelled: (_, reason) => inner.cancel(reason) });
  inner
    .then((result) => JobPromise.fulfil(outer, shape(result)))
    .catch((error) => JobPromise.fail(outer, error, JobPromise.wasStoppedOnRequest(inner)));
  return outer;
}
