import { type JobOwner, JobPromise } from "../../base/job.ts";
import { type Batch, BatchWriter } from "../../codec/batch.ts";
import type { Thrown } from "../../codec/packet.ts";
import type { CallSite } from "../../functions/call_site.ts";
import type { PreparedFunction } from "../../functions/prepared_function.ts";
import { RunFlag } from "../../protocol/messages.ts";
import { freshChunk } from "./chunk.ts";
import { CHUNK_BYTES, ChunkSizer } from "./chunk_sizer.ts";
import { type DispatchPolicy, Workload, type WorkloadOwner, type WorkSpec } from "./workload.ts";

/** A group ends when its last job does, so this bounds what one slow job keeps in memory. */
const MOST_JOBS = 8192;
const POLICY: DispatchPolicy = { takesTurns: false, favoursLatency: true, flags: RunFlag.jobs };

/** What each function's jobs took lately, so that its next group starts with chunks of a fitting size. */
const msPerJob = new WeakMap<PreparedFunction, number | undefined>();

export const nameArguments = (): string => "arguments";

/** Background jobs of one function that were posted one after another. They run as a map whose input grows. */
export class JobGroup extends Workload implements JobOwner {
  readonly kind = "jobs";
  readonly policy: DispatchPolicy = POLICY;
  readonly inputMs = 0;
  done = 0;
  /** A job's entry is emptied when it settles. */
  readonly #jobs: (JobPromise<unknown> | undefined)[] = [];
  readonly #sites: CallSite[] = [];
  #writer: BatchWriter | undefined;
  #writtenSince = this.startedAt;
  #hasCancelled = false;

  constructor(owner: WorkloadOwner, spec: WorkSpec) {
    super(owner, spec, new ChunkSizer(msPerJob.get(spec.fn)));
  }

  get total(): number {
    return this.#jobs.length;
  }

  get unsettled(): number {
    return this.#jobs.length - this.done;
  }

  /** Whether a job with these settings may join. */
  admits({ fn, options, inherited }: WorkSpec): boolean {
    const isAlike = fn === this.fn && options === this.options && inherited === this.inherited;
    return isAlike && !this.isOver && this.#jobs.length < MOST_JOBS;
  }

  /** Copies the arguments now. */
  add(args: unknown, site: CallSite): JobPromise<unknown> {
    if (!this.#writer) {
      this.#writer = new BatchWriter(this.fn.codec, nameArguments);
      if (this.#jobs.length > 0) this.#writtenSince = this.owner.clock.now();
    }
    const writer = this.#writer;
    writer.add(args, 0);
    const job = new JobPromise<unknown>(this, this.#jobs.length);
    this.#jobs.push(job);
    this.#sites.push(site);
    if (writer.bytes > CHUNK_BYTES) this.seal();
    return job;
  }

  /** Takes over jobs whose arguments are already consecutive items of `batch`, from position `from` on. */
  adopt(jobs: { promise: JobPromise<unknown>; site: CallSite }[], batch: Batch, from: number, since: number): void {
    const start = this.#jobs.length;
    for (const { promise, site } of jobs) {
      JobPromise.assign(promise, this, this.#jobs.push(promise) - 1);
      this.#sites.push(site);
    }
    this.sizer.noteInput(batch.count, batch.bytes);
    this.backlog.add({ ...freshChunk(start, jobs.length, batch, since), batchStart: start - from });
  }

  /** Moves the jobs added so far to the backlog, which frees the writer's buffer. */
  seal(): void {
    if (!this.#writer) return;
    const batch = this.#writer.seal();
    this.#writer = undefined;
    this.sizer.noteInput(batch.count, batch.bytes);
    this.backlog.add(freshChunk(this.#jobs.length - batch.count, batch.count, batch, this.#writtenSince));
  }

  siteOf(index: number): CallSite {
    return this.#sites[index] ?? this.fn.site;
  }

  describe(): string {
    return this.name ? `job ${JSON.stringify(this.name)}` : "job";
  }

  cancelled(index: number, reason: unknown): void {
    this.#jobs[index] = undefined;
    this.#hasCancelled = true;
    if (++this.done === this.#jobs.length) this.end(this.done === 1 ? "cancelled" : "done", reason);
    else this.owner.abandon(this, index, reason);
  }

  stop(error: unknown, wasAskedFor: boolean): void {
    if (this.isOver) return;
    if (!wasAskedFor) this.owner.noteFailed(this.unsettled);
    for (const job of this.#jobs) if (job) JobPromise.fail(job, error, wasAskedFor);
    this.#jobs.fill(undefined);
    this.end(wasAskedFor ? "cancelled" : "failed", error);
  }

  protected override wants(index: number): boolean {
    return this.#jobs[index] !== undefined;
  }

  protected sendable(): number {
    const { backlog } = this;
    for (;;) {
      if (backlog.items === 0) this.seal();
      const { first } = backlog;
      if (!first || !this.#hasCancelled) return first?.count ?? 0;
      let wanted = 0;
      while (wanted < first.count && this.wants(first.start + wanted)) wanted++;
      if (wanted > 0) return wanted;
      backlog.take(1);
    }
  }

  protected chunkSize(): number {
    const left = this.backlog.items + (this.#writer?.count ?? 0);
    if (left === 1) return 1;
    const { shape } = this.owner;
    return Math.min(this.sizer.size(shape.chunkMs()), this.sizer.tail(left, shape.width(), shape.chunkMs()));
  }

  protected deliver(start: number, count: number, values: ArrayLike<unknown>, isFailure: boolean): void {
    const jobs = this.#jobs;
    const doneBefore = this.done;
    for (let i = 0; i < count; i++) {
      const job = jobs[start + i];
      if (!job) continue;
      jobs[start + i] = undefined;
      this.done++;
      if (isFailure) JobPromise.fail(job, (values[i] as Thrown).error);
      else JobPromise.fulfil(job, values[i]);
    }
    if (!isFailure) this.owner.noteCompleted(this.done - doneBefore);
    msPerJob.set(this.fn, this.sizer.msPerItem);
    if (this.done === jobs.length) this.end(this.failed > 0 ? "failed" : "done");
  }
}
