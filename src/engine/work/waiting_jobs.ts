import { onAbort } from "../../base/abort_listeners.ts";
import { Heap } from "../../base/heap.ts";
import { type JobOwner, JobPromise } from "../../base/job.ts";
import { type Batch, BatchWriter } from "../../codec/batch.ts";
import type { CallSite } from "../../functions/call_site.ts";
import { CHUNK_BYTES } from "./chunk_sizer.ts";
import { JobGroup, nameArguments } from "./job_group.ts";
import type { WorkloadOwner, WorkSpec } from "./workload.ts";

/** The arguments of many jobs, in one batch. */
interface Page {
  readonly since: number;
  /** Undefined while the page is being written. */
  batch?: Batch;
}

interface WaitingJob extends WorkSpec {
  readonly ticket: number;
  readonly site: CallSite;
  readonly page: Page;
  readonly position: number;
  readonly promise: JobPromise<unknown>;
  readonly stopListening: (() => void) | undefined;
}

const priorityOf = ({ options }: WorkSpec): number => options.priority ?? 0;

/**
 * Jobs far back in a long queue, all for one worker or all for any. A `JobGroup` takes kilobytes, so these are kept as
 * small records, and put in groups only when their turn comes.
 */
export class WaitingJobs implements JobOwner {
  readonly pin: number;
  /** How many have not settled. Cancelled ones stay in the heap for a while. */
  size = 0;
  readonly #owner: WorkloadOwner;
  readonly #onEmpty: () => void;
  readonly #heap = new Heap<WaitingJob>((a, b) =>
    priorityOf(a) === priorityOf(b) ? a.ticket < b.ticket : priorityOf(a) > priorityOf(b),
  );
  /** A call site is larger than the rest of a job, so the jobs of one function on a page share that of the first. */
  #writing: { page: Page; writer: BatchWriter; sites: Map<object, CallSite> } | undefined;
  #tickets = 0;

  constructor(owner: WorkloadOwner, pin: number, onEmpty: () => void) {
    this.#owner = owner;
    this.pin = pin;
    this.#onEmpty = onEmpty;
  }

  /** The job whose turn comes first. */
  get first(): WaitingJob | undefined {
    const heap = this.#heap;
    for (; heap.top?.promise.ready; heap.pop()) heap.top.stopListening?.();
    return heap.top;
  }

  get priority(): number {
    const { first } = this;
    return first ? priorityOf(first) : 0;
  }

  /** Copies the arguments now. The job's signal must not have fired. */
  add({ fn, options, inherited }: WorkSpec, args: unknown, ownSite: CallSite): JobPromise<unknown> {
    this.#writing ??= {
      page: { since: this.#owner.clock.now() },
      writer: new BatchWriter(fn.codec, nameArguments),
      sites: new Map(),
    };
    const { page, writer, sites } = this.#writing;
    const site = sites.get(fn) ?? ownSite;
    sites.set(fn, site);
    const position = writer.count;
    writer.codec = fn.codec;
    writer.add(args, 0);
    if (writer.bytes > CHUNK_BYTES) this.#closePage();
    const promise = new JobPromise<unknown>(this);
    const stopListening = options.signal && cancelOn(options.signal, promise);
    this.#heap.push({ fn, options, inherited, ticket: ++this.#tickets, site, page, position, promise, stopListening });
    this.size++;
    return promise;
  }

  /** Makes a group of the first job and of those right behind it that may join it. There must be a first. */
  takeGroup(): JobGroup {
    const head = this.first as WaitingJob;
    const { page, position } = head;
    const group = new JobGroup(this.#owner, head);
    const jobs: WaitingJob[] = [];
    const follows = (job: WaitingJob): boolean => job.page === page && job.position === position + jobs.length;
    for (let job = this.first; job && follows(job) && group.admits(job); job = this.first) {
      this.#heap.pop();
      job.stopListening?.();
      jobs.push(job);
    }
    this.size -= jobs.length;
    if (!page.batch) this.#closePage();
    group.adopt(jobs, page.batch as Batch, position, page.since);
    return group;
  }

  cancelled(): void {
    // Cancelled jobs far from the top would otherwise pile up behind a queue that never empties.
    if (--this.size < this.#heap.size / 2) {
      for (const job of this.#heap.drain()) {
        if (job.promise.ready) job.stopListening?.();
        else this.#heap.push(job);
      }
    }
    if (this.size === 0) this.#onEmpty();
  }

  stop(error: unknown, wasAskedFor: boolean): void {
    if (!wasAskedFor) this.#owner.noteFailed(this.size);
    for (const { promise, stopListening } of this.#heap.drain()) {
      stopListening?.();
      JobPromise.fail(promise, error, wasAskedFor);
    }
    this.size = 0;
    this.#onEmpty();
  }

  #closePage(): void {
    if (this.#writing) this.#writing.page.batch = this.#writing.writer.seal();
    this.#writing = undefined;
  }
}

function cancelOn(signal: AbortSignal, job: JobPromise<unknown>): () => void {
  return onAbort(signal, () => job.cancel(signal.reason));
}
