import { clock } from "../base/clock.ts";
import { plainContext } from "../codec/context.ts";
import { Flag, Thrown } from "../codec/packet.ts";
import type { Reader } from "../codec/reader.ts";
import { packThrown } from "../codec/writer.ts";
import type { Channel } from "../protocol/channel.ts";
import type { Claims } from "../protocol/claims.ts";
import { GRACE_MS, LONGEST_TURN_MS } from "../protocol/limits.ts";
import { type FromWorker, type Inherited, RunFlag, type ToWorker } from "../protocol/messages.ts";
import type { Assignment } from "./assignment.ts";
import { Context, type WorkerState } from "./context.ts";
import type { Callable } from "./definitions.ts";
import { SLOWEST_TO_INLINE_MS } from "./number_loop.ts";
import { Fold } from "./pipeline/fold.ts";
import { Reporter } from "./reporter.ts";
import { isThenable } from "./thenable.ts";
import type { WorkerHost } from "./worker_host.ts";

/** Compiling a loop for one function pays from about this many items. */
const FEWEST_FOR_NUMBER_LOOP = 64;
/** Results this large are sent without waiting for the rest of their chunk. */
const MOST_BYTES_HELD = 4 * 2 ** 20;
/** A chunk this far over its budget shows that those behind it were queued on a wrong guess. */
const BUDGETS_TO_GIVE_UP_QUEUE = 4;
const ITEMS_PER_COPY_SAMPLE = 32;

function suitsNumberLoop({ run, hasUnwanted, fold }: Assignment, { usesThis }: Callable): boolean {
  const { packet, timeout, flags } = run;
  const holdsNumbers = !(packet.flags & Flag.tagged) && packet.count >= FEWEST_FOR_NUMBER_LOOP;
  return holdsNumbers && !usesThis && !fold && !hasUnwanted && timeout === 0 && !(flags & RunFlag.index);
}

/** Runs items: one at a time while they compute, and more while all that have started are awaiting. */
export class Runner {
  /** Set once the worker is going down, after which nothing starts. */
  isHalted = false;
  readonly #channel: Channel<FromWorker, ToWorker>;
  readonly #host: WorkerHost;
  readonly #worker: WorkerState;
  readonly #concurrency: number;
  readonly #claims: Claims | undefined;
  readonly #reporter: Reporter;
  readonly #odd = { value: undefined as unknown, threw: false };
  /** Chunks with items to start or to settle, oldest first. */
  readonly #chunks: Assignment[] = [];
  #awaiting = 0;
  /** The promise of the item started last, until it settles or the event loop turns and so shows that it truly waits. */
  #unproven: PromiseLike<unknown> | undefined;
  #isTurnAwaited = false;
  /** When it last let the caller's messages in, and whether it is doing so now. Only where no memory is shared. */
  #listenedAt = Number.NEGATIVE_INFINITY;
  #isListening = false;
  /** The function of the last stride, if that was too slow for the number loop. */
  #slowCallable: Callable | undefined;
  #inherited: Inherited | undefined;
  /** What the chunks that arrive from now on must start with, if that could not be adopted at once. */
  #laterInherited: Inherited | undefined;
  #lastChunk = 0;
  #hungryAfter = 0;

  constructor(
    channel: Channel<FromWorker, ToWorker>,
    host: WorkerHost,
    worker: WorkerState,
    concurrency: number,
    claims: Claims | undefined,
  ) {
    this.#channel = channel;
    this.#host = host;
    this.#worker = worker;
    this.#concurrency = concurrency;
    this.#claims = claims;
    claims?.noteReturn();
    this.#reporter = new Reporter(channel);
  }

  get isIdle(): boolean {
    return this.#chunks.length === 0;
  }

  add(chunk: Assignment): void {
    if (this.isIdle && chunk.run.flags & RunFlag.measure) this.#reporter.noteBusy();
    this.#chunks.push(chunk);
    if (this.#laterInherited) chunk.inherit(this.#laterInherited);
    this.#lastChunk = chunk.run.chunk;
    const { outcome } = chunk.definition;
    if (outcome instanceof Promise) void outcome.then(() => this.pump());
  }

  /** The chunks that are here already must start with the state of the program that they were posted under. */
  inherit(inherited: Inherited): void {
    const mustWait = this.#chunks.some(({ next, end }) => next < end);
    this.#laterInherited = mustWait ? inherited : undefined;
    if (!mustWait) this.#adopt(inherited);
  }

  abort(id: number, offset: number, reason: unknown): void {
    const chunk = this.#chunks.find((candidate) => candidate.run.chunk === id);
    if (!chunk) return;
    chunk.abort(offset, reason);
    if (offset < 0) this.#handBack(chunk);
  }

  recall(id: number): void {
    const chunk = this.#chunks.find((candidate) => candidate.run.chunk === id);
    if (chunk) this.#handBack(chunk);
  }

  halt(): void {
    this.isHalted = true;
  }

  /** Starts every item that may start now. */
  pump(): void {
    while (this.#unproven === undefined && this.#awaiting < this.#concurrency && !this.#mustWait) {
      const chunk = this.#chunks.find((candidate) => candidate.canAdvance);
      if (!chunk) break;
      this.#advance(chunk);
    }
    if (this.#unproven !== undefined || this.isHalted || this.#isListening) return;
    // The caller cannot take back the rest of a stride that was claimed before the pause.
    if (this.#claims?.isPaused) for (const chunk of this.#chunks.filter(({ next }) => next > 0)) this.#handBack(chunk);
    this.#seal();
    if (
      this.#awaiting > 0 &&
      this.#hungryAfter !== this.#lastChunk &&
      !this.#chunks.some((chunk) => chunk.canAdvance)
    ) {
      this.#hungryAfter = this.#lastChunk;
      this.#channel.add({ kind: "hungry", chunk: this.#lastChunk });
    }
    this.#channel.flush();
  }

  /** While the channel holds messages, an item that never yields would keep them from the caller for ever. */
  get #mustWait(): boolean {
    return this.isHalted || this.#isListening || this.#channel.isHolding || this.#claims?.isPaused === true;
  }

  /** Runs a chunk until it ends or one of its items returns a promise. */
  #advance(chunk: Assignment): void {
    const callable = chunk.definition.outcome as Callable | Thrown;
    if (callable instanceof Thrown) {
      this.#channel.add({
        kind: "refused",
        chunk: chunk.run.chunk,
        packet: packThrown(callable.error, plainContext(false)),
      });
      this.#stop(chunk);
      return;
    }
    if (chunk.reader === undefined) {
      if (chunk.inherited) this.#adopt(chunk.inherited);
      const { codec, pipeline } = callable;
      chunk.begin(codec, pipeline && new Fold(pipeline, chunk, () => this.#report()));
    }
    const takesNumbers = suitsNumberLoop(chunk, callable);

    while (chunk.next < chunk.end) {
      if (chunk.next === chunk.claimed && !this.#beginStride(chunk)) return;
      const from = chunk.next;
      this.#reporter.moveTo(chunk, from, callable.codec);
      const loop = takesNumbers && this.#slowCallable !== callable ? callable.numberLoop() : undefined;
      this.#claims?.noteCall(chunk.run.chunk, from);
      while (chunk.next < chunk.claimed && this.#unproven === undefined && !this.isHalted) {
        if (loop) this.#runNumbers(chunk, callable, loop);
        else this.#runItem(chunk, callable);
        if (chunk.fold?.isDue) this.#reportPart(chunk);
      }
      this.#claims?.noteReturn();
      if (this.#unproven !== undefined || this.isHalted) return;
      const now = clock.now();
      this.#reporter.stopwatch?.lap(chunk.run.start + from, chunk.next - from, now - chunk.lapStart);
      this.#slowCallable = now - chunk.lapStart > (chunk.next - from) * SLOWEST_TO_INLINE_MS ? callable : undefined;
      chunk.restartLap(now);
    }
    this.#finishIfOver(chunk, chunk.lapStart);
  }

  #adopt(inherited: Inherited): void {
    if (inherited !== this.#inherited) this.#host.inherit(inherited);
    this.#inherited = inherited;
  }

  #beginStride(chunk: Assignment): boolean {
    const isOverrun = chunk.lapStart - chunk.since > chunk.run.budgetMs;
    if (isOverrun && !(chunk.run.flags & RunFlag.keep)) {
      this.#handBack(chunk);
      return false;
    }
    if (isOverrun || this.#reporter.writer.bytes > MOST_BYTES_HELD) this.#report();
    if (!this.#claims && chunk.lapStart - this.#listenedAt > LONGEST_TURN_MS) this.#listen();
    if (this.#mustWait) return false;
    if (chunk.claimStride()) return true;
    this.#stop(chunk);
    return false;
  }

  /** Without shared memory, a pause or a cancel comes only as a message. Input is read between two deferred calls. */
  #listen(): void {
    this.#isListening = true;
    clock.defer(() =>
      clock.defer(() => {
        this.#isListening = false;
        this.#listenedAt = clock.now();
        this.pump();
      }),
    );
  }

  #runNumbers(chunk: Assignment, callable: Callable, loop: ReturnType<Callable["numberLoop"]>): void {
    const { writer } = this.#reporter;
    const reader = chunk.reader as Reader;
    const count = chunk.claimed - chunk.next;
    writer.reserve(chunk.end - chunk.next);
    const written = loop(callable.call, reader.words, chunk.next, writer.words, writer.size, count, this.#odd);
    writer.size += written;
    writer.count += written;
    const offset = chunk.advance(Math.min(written + 1, count)) + written;
    // The rest of the chunk may be read item by item.
    reader.position = chunk.next;
    if (written === count) return;
    const { value, threw } = this.#odd;
    this.#odd.value = undefined;
    if (threw) writer.thrown(value);
    else this.#accept(chunk, callable, offset, value, undefined);
  }

  #runItem(chunk: Assignment, callable: Callable): void {
    const { writer, stopwatch } = this.#reporter;
    const { start, flags, attempt, timeout } = chunk.run;
    const offset = chunk.advance(1);
    const isSampled = stopwatch !== undefined && writer.count % ITEMS_PER_COPY_SAMPLE === 0;
    const readAt = isSampled ? clock.now() : 0;
    const read = (chunk.reader as Reader).item();
    if (read instanceof Thrown || chunk.isUnwanted(offset)) {
      this.#reporter.addFailure(chunk, offset, read instanceof Thrown ? read.error : undefined);
      return;
    }
    const { fold } = chunk;
    const item = fold ? { fold, item: read, offset } : read;
    const index = flags & RunFlag.jobs ? 0 : fold ? Number.NaN : start + offset;
    const context = callable.usesThis ? new Context(this.#worker, index, attempt, chunk, offset) : undefined;
    const calledAt = isSampled ? clock.now() : 0;
    try {
      const isPlain = timeout === 0 && !(flags & (RunFlag.announce | RunFlag.index));
      const value = isPlain ? callable.call.call(context, item) : this.#call(chunk, callable, context, item, index);
      const returnedAt = isSampled ? clock.now() : 0;
      this.#accept(chunk, callable, offset, value, context);
      if (isSampled) stopwatch.copied(calledAt - readAt + clock.now() - returnedAt);
    } catch (error) {
      this.#reporter.addFailure(chunk, offset, error);
    }
  }

  /** A call with an index, a timeout or a rate limit. The caller keeps the clock, since this thread may never return. */
  #call(chunk: Assignment, callable: Callable, context: Context | undefined, item: unknown, index: number): unknown {
    const { timeout, flags, chunk: id } = chunk.run;
    const call = (): unknown =>
      flags & RunFlag.index ? callable.callWithIndex.call(context, item, index) : callable.call.call(context, item);
    if (timeout > 0 || flags & RunFlag.announce) this.#channel.send({ kind: "started", chunk: id });
    if (timeout === 0) return call();
    chunk.restartClock(clock.now());
    const outcome = this.#host.runWithDeadline
      ? this.#host.runWithDeadline(call, timeout + GRACE_MS)
      : { value: call() };
    // A task that was broken off may have left anything half done. The caller is about to replace this worker.
    if (outcome === undefined) this.halt();
    else if (isThenable(outcome.value)) this.#channel.send({ kind: "awaiting", chunk: id });
    return outcome?.value;
  }

  #accept(chunk: Assignment, callable: Callable, offset: number, value: unknown, context: Context | undefined): void {
    const index = chunk.run.start + offset;
    if (!isThenable(value)) {
      if (!chunk.fold) this.#reporter.writer.item(value, index);
      return;
    }
    const startedAt = chunk.lapStart;
    const settle = (outcome: unknown, threw: boolean): void => {
      const hasWaited = this.#unproven !== value;
      if (!hasWaited) this.#unproven = undefined;
      this.#awaiting--;
      chunk.noteSettled(offset);
      if (this.isHalted) return;
      const reporter = this.#reporter;
      reporter.moveTo(chunk, offset, callable.codec);
      if (threw) reporter.addFailure(chunk, offset, outcome);
      else if (!chunk.fold) reporter.writer.item(outcome, index);
      if (hasWaited || reporter.stopwatch || chunk.next === chunk.claimed) chunk.restartLap(clock.now());
      reporter.stopwatch?.lap(index, 1, chunk.lapStart - startedAt);
      if (chunk.fold?.isDue) this.#reportPart(chunk);
      // The next item may compute for long, and this result should not wait for it.
      if (!this.#finishIfOver(chunk) && hasWaited) this.#report();
      this.pump();
    };
    Promise.resolve(value).then(
      (result) => settle(result, false),
      (error) => settle(error, true),
    );
    chunk.noteAwaiting(offset, context);
    this.#awaiting++;
    this.#unproven = value;
    if (this.#isTurnAwaited) return;
    this.#isTurnAwaited = true;
    clock.defer(this.#onTurn);
  }

  readonly #onTurn = (): void => {
    this.#isTurnAwaited = false;
    if (this.#unproven === undefined) return;
    this.#unproven = undefined;
    for (const chunk of this.#chunks) if (chunk.isAwaiting) chunk.shortenStride();
    this.#report();
    this.pump();
  };

  #seal(now?: number): void {
    for (const chunk of this.#chunks) if (chunk.fold) this.#reporter.sealPart(chunk);
    this.#reporter.seal(now);
  }

  #report(now?: number): void {
    this.#seal(now);
    this.#channel.flush();
  }

  #reportPart(chunk: Assignment): void {
    this.#reporter.sealPart(chunk);
    if (chunk.fold?.isFinal && !chunk.isAwaiting) this.#handBack(chunk);
  }

  #handBack(chunk: Assignment): void {
    if (chunk.next === chunk.end) return;
    this.#reporter.seal();
    this.#channel.add({ kind: "returned", chunk: chunk.run.chunk, offset: chunk.next });
    this.#stop(chunk);
  }

  /** Starts no more items of this chunk. */
  #stop(chunk: Assignment): void {
    chunk.stop();
    if (!this.#finishIfOver(chunk)) this.#report();
  }

  #finishIfOver(chunk: Assignment, now?: number): boolean {
    if (chunk.next < chunk.end || chunk.isAwaiting) return false;
    const at = this.#chunks.indexOf(chunk);
    if (at < 0) return true;
    this.#chunks.splice(at, 1);
    chunk.reader?.close();
    if (!this.#claims && chunk.lapStart - chunk.since > chunk.run.budgetMs * BUDGETS_TO_GIVE_UP_QUEUE) {
      // Without shared memory the caller cannot take these back by itself.
      for (const queued of this.#chunks.filter((other) => other.next === 0)) this.#handBack(queued);
    }
    if (chunk.fold) this.#reporter.sealPart(chunk);
    this.#report(now);
    return true;
  }
}
