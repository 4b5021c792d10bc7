import { plainContext } from "../codec/context.ts";
import { bytesOf, Flag } from "../codec/packet.ts";
import { unpack, unpackOne } from "../codec/reader.ts";
import type { Call, Done, FromWorker } from "../protocol/messages.ts";
import type { RateLimiter } from "./dispatch/rate_limiter.ts";
import type { EventHub } from "./event_hub.ts";
import type { Recovery } from "./faults/recovery.ts";
import type { Stopper } from "./faults/stopper.ts";
import { answerCall } from "./output/call_targets.ts";
import { partOf } from "./work/chunk.ts";
import type { SentChunk } from "./workers/sent_chunk.ts";
import type { WorkerHandle } from "./workers/worker_handle.ts";
import type { Surroundings, WorkerSet } from "./workers/worker_set.ts";

const PLAIN = plainContext(false);

export interface ReceiverParts extends Pick<Surroundings, "clock" | "print"> {
  workers: Pick<WorkerSet, "onStarted" | "onHookAnswered" | "finish" | "finishIfReported">;
  stopper: Pick<Stopper, "supervisorOf" | "onStarted" | "checkLateness">;
  recovery: Pick<Recovery, "onExit">;
  limiter: Pick<RateLimiter, "noteStarted"> | undefined;
  hub: EventHub;
  sharedMemory: boolean;
}

/** Passes each message from a worker to the part that it concerns. */
export class Receiver {
  readonly #parts: ReceiverParts;

  constructor(parts: ReceiverParts) {
    this.#parts = parts;
  }

  receive(worker: WorkerHandle, message: FromWorker): void {
    const { workers, stopper, recovery, limiter, print } = this.#parts;
    switch (message.kind) {
      case "ready":
        workers.onStarted(worker);
        break;
      case "hooked":
        workers.onHookAnswered(worker, message.packet);
        break;
      case "hungry":
        worker.noteAwaiting(message.chunk);
        limiter?.noteStarted(message.chunk);
        break;
      case "pong":
        stopper.supervisorOf(worker)?.pong();
        break;
      case "call":
        void this.#answer(worker, message);
        break;
      case "output":
        print(message.stream, unpackOne(message.packet, PLAIN) as string | Uint8Array);
        break;
      case "fatal": {
        const { exitCode, packet } = message;
        recovery.onExit(worker, { exitCode, signal: null, cause: packet && unpackOne(packet, PLAIN) });
        break;
      }
      default: {
        const sent = worker.chunkById(message.chunk);
        if (sent) this.#receiveForChunk(worker, sent, message);
      }
    }
  }

  #receiveForChunk(worker: WorkerHandle, sent: SentChunk, message: FromWorker): void {
    const { workers, stopper, limiter } = this.#parts;
    const { workload } = sent;
    if (message.kind === "done") this.#receiveDone(worker, sent, message);
    else if (message.kind === "awaiting") stopper.supervisorOf(worker)?.awaiting(sent);
    else if (message.kind === "started") {
      limiter?.noteStarted(sent.id);
      stopper.onStarted(worker, sent);
    } else if (message.kind === "returned") {
      worker.giveBack(sent, message.offset);
      workers.finishIfReported(worker, sent);
    } else if (message.kind === "refused") {
      const error = unpackOne(message.packet, PLAIN);
      workload.siteOf(sent.chunk.start).extend(error);
      // What was missing, a module say, may be there at the next call.
      worker.forget(workload.fn);
      workers.finish(worker, sent);
      workload.stop(error, false);
    }
  }

  #receiveDone(worker: WorkerHandle, sent: SentChunk, done: Done): void {
    const { workers, stopper, hub, clock } = this.#parts;
    const { workload, chunk } = sent;
    const { offset, packet, ms, items = packet.count } = done;
    stopper.checkLateness(worker, sent, ms);
    const isWhollyNew = worker.report(sent, offset, items);
    // A backend may deliver a report twice, or one that overlaps another.
    const fresh = isWhollyNew ? undefined : upTo(items).filter((i) => worker.report(sent, offset + i, 1));
    if (sent.isAbandoned || fresh?.length === 0) {
      workers.finishIfReported(worker, sent);
      return;
    }
    workload.sizer.record(items, ms, bytesOf(packet));
    const readAt = hub.wantsTimings ? clock.now() : 0;
    const values = unpack(packet, workload.fn.codec);
    if (hub.isWatched) this.#announce(worker, sent, done, readAt);
    const mayHaveFailures = (packet.flags & Flag.tagged) !== 0;
    // First, so that a workload which ends with these results has nothing left to stop.
    workers.finishIfReported(worker, sent);
    if (!fresh) workload.accept(chunk, offset, items, values, mayHaveFailures);
    else if (items === packet.count) for (const i of fresh) workload.accept(chunk, offset + i, 1, [values[i]], true);
    // One value for many items cannot be split, so the new ones among them run again.
    else for (const i of fresh) workload.requeue(partOf(chunk, offset + i, 1));
  }

  #announce(worker: WorkerHandle, { workload, chunk, encodeMs, sentAt }: SentChunk, done: Done, readAt: number): void {
    const { packet, ms, timings, items = packet.count } = done;
    const now = this.#parts.clock.now();
    this.#parts.hub.emit({
      kind: "report",
      task: workload,
      worker: worker.id,
      count: items,
      queuedMs: Math.max(sentAt, now - ms) - chunk.since,
      callerCopyMs: (encodeMs * items) / chunk.count + (readAt && now - readAt),
      timings,
      argumentsOf: (index) => workload.argumentsOf(chunk, index),
    });
  }

  async #answer(worker: WorkerHandle, { id, target, packet }: Call): Promise<void> {
    worker.channel.send({ kind: "reply", id, packet: await answerCall(target, packet, this.#parts.sharedMemory) });
  }
}

function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i);
}
