import { type JobOwner, JobPromise } from "../../base/job.ts";
import { BatchWriter } from "../../codec/batch.ts";
import type { Thrown } from "../../codec/packet.ts";
import type { CallSite } from "../../functions/call_site.ts";
import type { PreparedFunction } from "../../functions/prepared_function.ts";
import { freshChunk } from "./chunk.ts";
import { CHUNK_BYTES, ChunkSizer } from "./chunk_sizer.ts";
import { type AnyMapOptions, type TaskHost, Workload } from "./workload.ts";

/** A group ends when its last job does, so this bounds what one slow job keeps in memory. */
const MOST_JOBS = 8192;
const subject = (): string => "arguments";

/** Background jobs of one function that were posted one after another. They run as a map whose input grows. */
export class JobGroup extends Workload implements JobOwner {
  readonly kind = "jobs";
  /** A job leaves its place empty when it settles. */
  readonly #jobs: (JobPromise<unknown> | undefined)[] = [];
  readonly #sites: CallSite[] = [];
  #writer: BatchWriter | undefined;
  #writtenSince = this.startedAt;
  #hasCancelled = false;

  constructor(host: TaskHost, routine: PreparedFunction, options: AnyMapOptions) {
    super(host, routine, options, new ChunkSizer(routine.msPerItem));
  }

  get total(): number {
    return this.#jobs.length;
  }

  get unsettled(): number {
    return this.#jobs.length - this.done;
  }

  get hasRoom(): boolean {
    return !this.isOver && this.#jobs.length < MOST_JOBS;
  }

  /** Copies the arguments now. */
  add(args: unknown, site: CallSite): JobPromise<unknown> {
    if (!this.#writer) {
      this.#writer = new BatchWriter(this.routine.codec, subject);
      if (this.#jobs.length > 0) this.#writtenSince = performance.now();
    }
    const writer = this.#writer;
    writer.add(args, 0);
    const job = new JobPromise<unknown>(this, this.#jobs.length);
    this.#jobs.push(job);
    this.#sites.push(site);
    if (writer.bytes > CHUNK_BYTES) this.seal();
    return job;
  }

  /** Moves the jobs added so far to the backlog, which frees the writer's buffer. */
  seal(): void {
    if (!this.#writer) return;
    const batch = this.#writer.seal();
    this.#writer = undefined;
    this.pace.bytesIn = batch.bytes / batch.count;
    this.backlog.add(freshChunk(this.#jobs.length - batch.count, batch.count, batch, this.#writtenSince));
  }

  siteOf(index: number): CallSite {
    return this.#sites[index] ?? this.routine.site;
  }

  override wants(index: number): boolean {
    return this.#jobs[index] !== undefined;
  }

  cancelled(index: number, reason: unknown): void {
    this.#jobs[index] = undefined;
    this.#hasCancelled = true;
    if (++this.done === this.#jobs.length) this.end(this.done === 1 ? "cancelled" : "done", reason);
    else this.host.abandon(this, index, reason);
  }

  stop(error: unknown, wasAskedFor: boolean): void {
    if (this.isOver) return;
    if (!wasAskedFor) this.host.tally.failed += this.unsettled;
    for (const job of this.#jobs) if (job) JobPromise.fail(job, error, wasAskedFor);
    this.#jobs.fill(undefined);
    this.end(wasAskedFor ? "cancelled" : "failed", error);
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
    const { width, chunkMs } = this.host;
    const left = this.backlog.items + (this.#writer?.count ?? 0);
    return left === 1 ? 1 : Math.min(this.pace.size(chunkMs), this.pace.tail(left, width, chunkMs));
  }

  protected deliver(start: number, values: ArrayLike<unknown>, isFailure: boolean): void {
    const jobs = this.#jobs;
    const doneBefore = this.done;
    for (let i = 0; i < values.length; i++) {
      const job = jobs[start + i];
      if (!job) continue;
      jobs[start + i] = undefined;
      this.done++;
      if (isFailure) JobPromise.fail(job, (values[i] as Thrown).error);
      else JobPromise.fulfil(job, values[i]);
    }
    if (!isFailure) this.host.tally.completed += this.done - doneBefore;
    this.routine.msPerItem = this.pace.msPerItem;
    if (this.done === jobs.length) this.end(this.failed > 0 ? "failed" : "done");
  }
}
